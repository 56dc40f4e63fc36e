"""The Python host. Its arguments are the runtime's socket and the agent's code folders."""

import sys

if __name__ == "__main__":
    if sys.version_info < (3, 10):  # noqa: UP036
        sys.exit(f"{sys.executable} is too old. Install Python 3.10 or later, or set FLINK_AGENT_PYTHON.")

    from flink_agent_host.calls import perform
    from flink_agent_host.channel import Channel

    # After the host's own imports, so that no file of the agent's can take their place.
    sys.path[:1] = sys.argv[2:]
    Channel(sys.argv[1]).serve(perform)
