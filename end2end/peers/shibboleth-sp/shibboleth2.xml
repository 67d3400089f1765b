<!-- support/shibboleth-sp.ts fills in the names in braces. The attribute policy is Debian's own, which checks scopes. -->
<SPConfig xmlns="urn:mace:shibboleth:3.0:native:sp:config" clockSkew="180">
  <OutOfProcess logger="/etc/shibboleth/console.logger"/>
  <InProcess logger="/etc/shibboleth/console.logger"/>
  <UnixListener address="{FOLDER}/shibd.sock"/>
  <ApplicationDefaults entityID="{URL}/shibboleth" REMOTE_USER="eppn" homeURL="{URL}/">
    <Sessions lifetime="3600" timeout="3600" relayState="ss:mem" checkAddress="false" handlerSSL="false"
              cookieProps="; path=/; HttpOnly" redirectLimit="exact">
      <SSO entityID="{HUB}/saml/idp/metadata" ignoreNoPassive="true">SAML2</SSO>
      <Logout asynchronous="false">SAML2 Local</Logout>
      <Handler type="MetadataGenerator" Location="/Metadata" signing="false"/>
      <Handler type="Session" Location="/Session" showAttributeValues="true" contentType="application/json"/>
    </Sessions>
    <Errors supportContact="root@localhost"/>
    <MetadataProvider type="XML" validate="true" path="{FOLDER}/hub.xml"/>
    <AttributeExtractor type="XML">
      <Attributes xmlns="urn:mace:shibboleth:2.0:attribute-map" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance">
        <Attribute name="urn:oid:1.3.6.1.4.1.5923.1.1.1.6" id="eppn">
          <AttributeDecoder xsi:type="ScopedAttributeDecoder" caseSensitive="false"/>
        </Attribute>
        <Attribute name="urn:oasis:names:tc:SAML:attribute:subject-id" id="subject-id">
          <AttributeDecoder xsi:type="ScopedAttributeDecoder" caseSensitive="false"/>
        </Attribute>
        <Attribute name="urn:oasis:names:tc:SAML:attribute:pairwise-id" id="pairwise-id">
          <AttributeDecoder xsi:type="ScopedAttributeDecoder" caseSensitive="false"/>
        </Attribute>
        <Attribute name="urn:oid:1.3.6.1.4.1.5923.1.5.1.1" id="isMemberOf"/>
        <Attribute name="urn:oid:2.16.840.1.113730.3.1.241" id="displayName"/>
      </Attributes>
    </AttributeExtractor>
    <AttributeFilter type="XML" validate="true" path="/etc/shibboleth/attribute-policy.xml"/>
    <CredentialResolver type="File" key="{FOLDER}/sp.key" certificate="{FOLDER}/sp.crt"/>
  </ApplicationDefaults>
  <SecurityPolicyProvider type="XML" validate="true" path="/etc/shibboleth/security-policy.xml"/>
  <ProtocolProvider type="XML" validate="true" reloadChanges="false" path="/etc/shibboleth/protocols.xml"/>
</SPConfig>
