<?php
// ../ssp.py sets the variables. All configuration and metadata is PHP, so that opcache holds it.

// Version 1.19 predates PHP 8.2, and would log its deprecations on every request.
error_reporting(E_ALL & ~E_DEPRECATED);

$folder = getenv('PROXY_FOLDER');

$config = [
    'baseurlpath' => getenv('PROXY_URL') . '/',
    'certdir' => "$folder/",
    'tempdir' => $folder,
    'secretsalt' => getenv('PROXY_SALT'),
    'auth.adminpassword' => getenv('PROXY_SALT'),
    'admin.checkforupdates' => false,
    'technicalcontact_email' => 'na@example.org',
    'timezone' => 'UTC',
    'logging.handler' => 'stderr',
    'logging.level' => SimpleSAML\Logger::ERR,
    'enable.saml20-idp' => true,
    'module.enable' => ['core' => true, 'saml' => true],
    'store.type' => 'phpsession',
    'session.phpsession.savepath' => $folder,
    'session.cookie.secure' => false,
    'metadata.sources' => [['type' => 'flatfile', 'directory' => __DIR__ . '/metadata']],
];
