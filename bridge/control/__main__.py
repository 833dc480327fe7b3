"""How a control process starts that takes the place of another. The first is forked."""

from bridge.system.child import adopt

frames, commands = adopt()  # first, so that the imports give way to the frames too

from bridge.control.process import main  # noqa: E402
from bridge.system.logs import start_logging  # noqa: E402
from bridge.system.threads import tune_heap  # noqa: E402

start_logging()
tune_heap()
main(frames, commands)
