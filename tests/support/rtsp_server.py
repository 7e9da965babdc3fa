"""GStreamer's RTSP server, for the system's Python. Serves /stream, and prints a line for each connection.

rtsp_server.py PORT FILE h264|h265, with AUTH (basic or digest), PASSWORD and PEM in the environment.
"""

import os
import sys

import gi

gi.require_version("Gst", "1.0")
gi.require_version("GstRtsp", "1.0")
gi.require_version("GstRtspServer", "1.0")
from gi.repository import Gio, GLib, Gst, GstRtsp, GstRtspServer  # noqa: E402

port, file, codec = sys.argv[1:]
method, password, pem = (os.environ.get(name) for name in ("AUTH", "PASSWORD", "PEM"))
Gst.init(None)
server, factory = (
    GstRtspServer.RTSPServer(address="127.0.0.1", service=port),
    GstRtspServer.RTSPMediaFactory(),
)
server.set_backlog(128)
factory.set_launch(
    f'( filesrc location="{file}" ! qtdemux ! {codec}parse ! '
    f"rtp{codec}pay name=pay0 pt=96 config-interval=-1 )"
)
if method or pem:
    auth, token, permissions = (
        GstRtspServer.RTSPAuth(),
        GstRtspServer.RTSPToken(),
        GstRtspServer.RTSPPermissions(),
    )
    token.set_string("media.factory.role", "viewer")
    for permission in ("media.factory.access", "media.factory.construct"):
        permissions.add_permission_for_role("viewer", permission, True)
    factory.set_permissions(permissions)
    if method == "basic":
        auth.add_basic(GstRtspServer.RTSPAuth.make_basic("admin", password), token)
    elif method == "digest":
        auth.set_supported_methods(GstRtsp.RTSPAuthMethod.DIGEST)
        auth.add_digest("admin", password, token)
    else:
        auth.set_default_token(token)
    if pem:
        auth.set_tls_certificate(Gio.TlsCertificate.new_from_file(pem))
    server.set_auth(auth)
server.get_mount_points().add_factory("/stream", factory)
server.connect("client-connected", lambda *_: print("connection", flush=True))
server.attach(None)
print("ready", flush=True)
GLib.MainLoop().run()
