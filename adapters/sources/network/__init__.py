"""Cameras that speak RTSP or HTTP. No text of a library's errors is passed on: it may hold the URL."""
