<!-- The test fills in the names in braces. The resolver is the one that docs/api.md shows. -->
<SPConfig xmlns="urn:mace:shibboleth:3.0:native:sp:config" clockSkew="180">
  <!-- The hub under test has no TLS, so only its signature vouches for the answer. -->
  <ApplicationDefaults entityID="{entityId}" signing="true" requireTransportAuth="false" requireConfidentiality="false">
    <Sessions handlerSSL="false" cookieProps="http" redirectLimit="exact"/>
    <MetadataProvider type="XML" validate="true" path="{authorityMetadata}"/>
    <MetadataProvider type="XML" path="{homeMetadata}"/>
    <AttributeExtractor type="XML" path="/etc/shibboleth/attribute-map.xml"/>
    {resolver}
    <AttributeFilter type="XML" path="/etc/shibboleth/attribute-policy.xml"/>
    <CredentialResolver type="File" key="{key}" certificate="{certificate}"/>
  </ApplicationDefaults>
  <SecurityPolicyProvider type="XML" path="/etc/shibboleth/security-policy.xml"/>
  <ProtocolProvider type="XML" path="/etc/shibboleth/protocols.xml"/>
</SPConfig>
