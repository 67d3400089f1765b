<?php

$config = ['home' => ['saml:SP', 'idp' => getenv('HOME_ID')]];
