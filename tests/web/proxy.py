"""A reverse proxy on loopback that serves the service under a path, and nothing outside it."""

import http.client
import http.server
from urllib.parse import urlsplit

from tests.support import serve_in_thread


class PrefixProxy:
    def __init__(self, target, prefix, strips):
        strays = self.strays = []

        class Handler(http.server.BaseHTTPRequestHandler):
            def forward(self):
                if not self.path.startswith(f"{prefix}/"):
                    strays.append(self.path)
                    return self.send_error(404)
                behind = http.client.HTTPConnection(urlsplit(target).netloc)
                body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
                path = self.path.removeprefix(prefix) if strips else self.path
                behind.request(self.command, path, body, {**self.headers, "X-Forwarded-Prefix": prefix})
                reply = behind.getresponse()
                self.send_response_only(reply.status)
                for header in reply.getheaders():
                    self.send_header(*header)
                self.end_headers()
                return self.wfile.write(reply.read())

            do_GET = do_POST = forward

        self.server = serve_in_thread(Handler)
        self.url = f"http://127.0.0.1:{self.server.server_port}"

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.server.shutdown()
