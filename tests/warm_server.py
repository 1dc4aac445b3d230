"""The server behind `warm_python.py`. It runs until its standard input is closed."""

import atexit
import gc
import inspect
import marshal
import os
import runpy
import select
import socket
import socketserver
import sys
import traceback
from importlib import import_module


def run(arguments):
    """The exit status of `python -m MODULE …` or of `python -P SCRIPT …`."""
    flag, *sys.argv = arguments
    sys.path[:0] = filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep))
    try:
        if flag == "-m":
            sys.path.insert(0, os.path.realpath("."))
            runpy.run_module(sys.argv[0], run_name="__main__", alter_sys=True)
        else:
            assert flag == "-P", arguments
            runpy.run_path(sys.argv[0], run_name="__main__")
    except SystemExit as stop:
        return stop.code or 0
    except Exception:
        traceback.print_exc()
        return 1
    return 0


class Call(socketserver.StreamRequestHandler):
    def handle(self):
        _, (folder, *streams), _, _ = socket.recv_fds(self.request, 1, 4)
        os.chdir(folder)
        for number, stream in enumerate(streams):
            os.dup2(stream, number)
        arguments, environment = marshal.loads(self.rfile.read())
        os.environ.clear()
        os.environ.update(environment)
        status = run(arguments)
        atexit._run_exitfuncs()  # the server ends its children without the usual shutdown
        sys.stdout.flush()
        sys.stderr.flush()
        self.wfile.write(bytes([status]))


class Server(socketserver.ForkingMixIn, socketserver.UnixStreamServer):
    pass


if __name__ == "__main__":
    # The Snakefile starts its jobs with sys.executable, so they are forked from here too.
    address, sys.executable, *libraries = sys.argv[1:]
    gc.set_threshold(50_000)
    for name in libraries:
        import_module(name)
    # Pydantic asks `inspect` for a frame's module, whose first search indexes every module's file.
    inspect.getmodule(inspect.currentframe())
    gc.freeze()
    with Server(address, Call) as server:
        print("ready", flush=True)
        while select.select([server, sys.stdin], [], [])[0] == [server]:
            server.handle_request()
            server.collect_children()
