"""`make referee ARGS="12 13 14"`: the scores of every sender on every network, with those seeds.

Each cell is: torn, % of writes / shown, % of the frames that came whole / mean added wait, ms / the longest
that levels had come and were not shown, ms / error in the count of lost packets.
"""

import sys
from collections import defaultdict
from multiprocessing import Pool

from tests.referee.networks import NETWORKS, is_real
from tests.referee.playing import RIGS, play
from tests.referee.scoring import Score
from tests.referee.senders import KINDS

if __name__ == "__main__":
    seeds = [int(each) for each in sys.argv[1:]] or range(len(RIGS))
    with Pool() as pool:
        for kind, senders in KINDS.items():
            for network in NETWORKS:
                names = [name for name, sender in senders.items() if is_real(sender, NETWORKS[network])]
                runs, totals = [(name, network, seed) for name in names for seed in seeds], defaultdict(Score)
                for (name, *_), score in zip(runs, pool.starmap(play, runs), strict=True):
                    totals[name if network == "perfect" else kind] += score
                for row, total in totals.items():
                    print(f"{row}; {network}".ljust(50), total, flush=True)
