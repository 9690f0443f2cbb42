"""What this machine can do at best: large dense products, and reading a matrix that no cache holds."""

import argparse
import json
import os
import timeit


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--threads", default="2")
    os.environ["OPENBLAS_NUM_THREADS"] = parser.parse_args().threads
    import numpy as np

    square, large, vector = np.ones((2000, 2000)), np.ones((8000, 8000)), np.ones(8000)
    other = square.copy()
    product = min(timeit.repeat(lambda: square @ other, number=1, repeat=5))
    sweep = min(timeit.repeat(lambda: large @ vector, number=1, repeat=10))
    print(json.dumps({"gflops": 2 * 2000**3 / product / 1e9, "gbytes": large.nbytes / sweep / 1e9}))


if __name__ == "__main__":
    main()
