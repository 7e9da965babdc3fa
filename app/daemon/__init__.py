"""The daemon. Its hub and its workers share only their link."""
