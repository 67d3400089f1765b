<?php

$lookUpGroups = <<<'PHP'
    $database = new PDO('sqlite:' . getenv('PROXY_GROUPS'), null, null, [PDO::ATTR_PERSISTENT => true]);
    $query = $database->prepare('SELECT name FROM members WHERE service = ? AND eppn = ?');
    $query->execute([$state['Destination']['entityid'], $attributes['urn:oid:1.3.6.1.4.1.5923.1.1.1.6'][0]]);
    $attributes['urn:oid:1.3.6.1.4.1.5923.1.5.1.1'] = $query->fetchAll(PDO::FETCH_COLUMN);
    PHP;

$metadata[getenv('PROXY_URL') . '/idp'] = [
    'host' => '__DEFAULT__',
    'auth' => 'home',
    'privatekey' => 'proxy.key',
    'certificate' => 'proxy.crt',
    'saml20.sign.response' => true,
    'saml20.sign.assertion' => false,
    'attributes.NameFormat' => 'urn:oasis:names:tc:SAML:2.0:attrname-format:uri',
    'authproc' => [10 => ['class' => 'core:PHP', 'code' => $lookUpGroups]],
];
