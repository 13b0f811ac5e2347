"""Run the suites as `seisest bench` does, and store each method's mean scores on each case."""

import sys
import warnings
from measuring import RESULTS

import seisest as se

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for name in sys.argv[1:] or [*se.suites.NAMES, "field"]:
        results = se.suites.run(name, n_jobs=-1).results
        if results.error.notna().any():
            print(results.dropna(subset="error")[["dataset", "method", "error"]].to_string())
        summary = se.summarize(results).filter(regex="^(?!(?:rank|time|failed)$)(?!.*_std$)")
        means = summary.rename_axis(columns="metric").stack().dropna().rename("mean")
        means.to_csv(RESULTS / f"suite_{name}.csv", float_format="%.5g")
        print(f"Stored {len(means)} figures of {name}.", flush=True)
