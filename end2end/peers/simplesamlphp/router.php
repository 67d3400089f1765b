<?php

// The page that posts the response names no icon, and the browser would log the 404 as a console error.
if ($_SERVER['REQUEST_URI'] !== '/favicon.ico') {
    return false;
}
http_response_code(204);
