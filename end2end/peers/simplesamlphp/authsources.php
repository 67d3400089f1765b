<?php

$settings = json_decode(file_get_contents(getenv('IDP_FOLDER') . '/settings.json'), true);

$config = ['users' => ['exampleauth:UserPass'] + $settings['users']];
