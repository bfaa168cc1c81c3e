"""How a command takes signals. The library leaves its host's handlers alone."""

import signal
import threading


def stop_on_sigterm() -> None:
    """Clean up as after Ctrl-C, unless a launcher such as submitit has its own plan for it."""
    is_main = threading.current_thread() is threading.main_thread()
    if is_main and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL:
        signal.signal(signal.SIGTERM, signal.default_int_handler)
