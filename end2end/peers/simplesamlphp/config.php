<?php
// support/simplesamlphp.ts writes the settings, the key and the trusted services' metadata into IDP_FOLDER.

// Version 1.19 predates PHP 8.2, and would log its deprecations on every request.
error_reporting(E_ALL & ~E_DEPRECATED);

$folder = getenv('IDP_FOLDER');
$settings = json_decode(file_get_contents("$folder/settings.json"), true);
$services = array_map(fn (string $file): array => ['type' => 'xml', 'file' => $file], glob("$folder/service-*.xml"));
// Cookies ignore the port, so two IdPs on one address need different names.
$port = parse_url($settings['url'], PHP_URL_PORT);

$config = [
    'baseurlpath' => $settings['url'] . '/',
    'certdir' => "$folder/",
    'tempdir' => $folder,
    'secretsalt' => $settings['salt'],
    'auth.adminpassword' => $settings['salt'],
    'admin.checkforupdates' => false,
    'technicalcontact_email' => 'na@example.org',
    'timezone' => 'UTC',
    'showerrors' => true,
    'logging.handler' => 'errorlog',
    'enable.saml20-idp' => true,
    'module.enable' => ['exampleauth' => true, 'core' => true, 'saml' => true],
    'store.type' => 'phpsession',
    'session.phpsession.savepath' => $folder,
    'session.phpsession.cookiename' => "idp$port",
    'session.authtoken.cookiename' => "idp{$port}token",
    'session.cookie.secure' => false,
    'session.cookie.samesite' => 'Lax',
    'metadata.sources' => [['type' => 'flatfile', 'directory' => __DIR__ . '/metadata'], ...$services],
];
