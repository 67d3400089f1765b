<?php

$metadata[getenv('HOME_ID')] = ['SingleSignOnService' => getenv('HOME_SSO'), 'certData' => getenv('HOME_CERTIFICATE')];
