"""The entry point of a control process that replaces another. The first one is forked instead."""

from bridge.system.child import adopt

frames, commands = adopt()  # first, so that the imports run at the lower priority too

from bridge.control.process import main  # noqa: E402
from bridge.system.logs import start_logging  # noqa: E402
from bridge.system.threads import tune_heap  # noqa: E402

start_logging()
tune_heap()
main(frames, commands)
