<?php

$settings = json_decode(file_get_contents(getenv('IDP_FOLDER') . '/settings.json'), true);

$metadata[$settings['entityId']] = [
    'host' => '__DEFAULT__',
    'auth' => 'users',
    'privatekey' => 'idp.key',
    'certificate' => 'idp.crt',
    'scope' => $settings['scopes'],
    'UIInfo' => ['DisplayName' => ['en' => $settings['name']]],
    'attributes.NameFormat' => 'urn:oasis:names:tc:SAML:2.0:attrname-format:uri',
    'assertion.encryption' => $settings['encryptAssertions'],
];

if ($age = $settings['signInAge']) {
    $backdate = "if (!\$state['ForceAuthn']) \$state['AuthnInstant'] = time() - $age;";
    $metadata[$settings['entityId']]['authproc'] = [['class' => 'core:PHP', 'code' => $backdate]];
}
