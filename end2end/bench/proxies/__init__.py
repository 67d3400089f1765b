"""The proxies that Gramhub is measured beside."""
