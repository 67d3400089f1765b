<?php

$metadata[getenv('SERVICE_ID')] = ['AssertionConsumerService' => getenv('SERVICE_ACS')];
