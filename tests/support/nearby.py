"""The real client, talking to the service in the test's own process."""

import httpx

from bandwatch import Client


def transport(caller):
    def answer(request):
        reply = caller.generic(
            request.method,
            request.url.raw_path.decode(),
            request.content,
            request.headers.get("Content-Type"),
            headers={"Authorization": request.headers["Authorization"]},
        )
        stream = httpx.ByteStream(reply.getvalue())
        return httpx.Response(reply.status_code, headers=reply.items(), stream=stream)

    return httpx.MockTransport(answer)


def client_of(caller):
    client = Client("http://testserver", caller.token, retries=0)
    client._connection._http._transport = transport(caller)
    client._connection._http._mounts = {}
    return client
