"""The HTTP port: metrics, the API, the page and WebRTC."""
