"""Prefect's server as a child process that ends with its parent, even a killed one.

Usage: python -m deployments.server_process embedded|full HOST PORT
"""

import os
import sys
import threading

from deployments.imports import loading


def main(mode: str, host: str, port: str) -> None:
    with loading():
        import uvicorn
        from prefect.server.api.server import create_app

        app = create_app(ephemeral=mode == "embedded", final=True)
    config = uvicorn.Config(app, host=host, port=int(port), log_level="warning", timeout_graceful_shutdown=2)
    server = uvicorn.Server(config)

    def stop_with_parent() -> None:
        os.read(0, 1)  # returns when the parent's end of the pipe closes
        server.should_exit = True

    threading.Thread(target=stop_with_parent, daemon=True).start()
    server.run()
    os._exit(0 if server.started else 1)  # all is flushed; unloading the modules takes another second


if __name__ == "__main__":
    main(*sys.argv[1:])
