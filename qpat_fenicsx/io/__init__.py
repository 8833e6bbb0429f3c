"""Files and pictures. Everything here is serial: callers run it on one rank."""
