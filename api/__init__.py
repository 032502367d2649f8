"""Every way in: HTTP routes, web pages, reports and the command line."""
