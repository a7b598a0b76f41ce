"""Runs a release and the working tree on the same inputs, and compares every published view.

    python tools/compare_release.py [WORKSPACE ...] [--against REV] [--folder DIR]

Workspaces, by default all:
  every_product  A generated book, with XVA, capital, simulated KVA, labels, what-ifs and a study
  reference      48 swaptions on real USD data, from TAILBOOK_SHARED or ../shared; skipped without
  demo           The demo, on the files that the release writes

The release's results are kept in --folder, by commit and inputs, and several checkouts may share
them. The working tree's workspaces are left in build/compare/tree, to be queried.

Rows are matched by the columns that are not figures. A figure passes if it differs by at most 1e-9
of the release's. A small difference of large values, such as a gamma, cannot meet that once a sum
is reordered. So a figure also passes if it differs by at most a rounding floor, and those that need
it are counted. The floor is 1e-13 of the book's largest notional for money (1e-9 of it for the
FRTB's sensitivities, which are divided by 1bp), and 1e-13 for anything else.
Both sides break the ties of their backtests with the same random draws.

A row that one side lacks is a difference, except in the views of sensitivities: they drop
negligible values, so it counts as zero. A new view or column is listed, and passes. Ids, times,
digests, paths and the JSON of settings are ignored; comparison/differences.py names them.

The exit status is 1 if anything differs, and 2 if a side fails or nothing was compared.
"""

import argparse
import sys
from pathlib import Path

from comparison.differences import compare, published
from comparison.versions import ROOT, ComparisonError, committed, working_tree
from comparison.workspaces import NAMES, MissingDataError, both_sides

RELEASE = "213abb5"


def report(name: str, release: Path, tree: Path) -> bool:
    """Prints what differs, and returns whether the two agree."""
    old = published(release)
    found = compare(old, published(tree), old["trades"]["notional"].abs().max())
    for difference in found.differences:
        print(f"  {difference}")
    if found.additions:
        print(f"  Added: {', '.join(found.additions)}")
    if found.within_floor:
        counts = (f"{column} ({count:,})" for column, count in found.within_floor.items())
        print(f"  Within the rounding floor: {', '.join(counts)}")
    print(
        f"{name}: {'DIFFERENT' if found.differences else 'equal'}. Of {found.figures:,} figures in "
        f"{sum(map(bool, map(len, old.values())))} views, {found.identical:,} are identical and "
        f"{sum(found.within_floor.values()):,} needed the rounding floor.",
        flush=True,
    )
    return not found.differences


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("workspaces", nargs="*", metavar="WORKSPACE")
    parser.add_argument("--against", default=RELEASE, metavar="REV")
    parser.add_argument("--folder", default=ROOT / "build/compare", type=Path, metavar="DIR")
    given = parser.parse_args()
    if unknown := set(given.workspaces) - set(NAMES):
        parser.error(f"there is no workspace {min(unknown)}; choose from {', '.join(NAMES)}")
    release, agreed = committed(given.against, given.folder.resolve()), []
    for name in given.workspaces or NAMES:
        try:
            agreed.append(report(name, *both_sides(name, release, working_tree())))
        except MissingDataError as error:
            print(f"{name}: skipped, as {error}.")
    if not agreed:
        raise ComparisonError("Nothing was compared.")
    return 0 if all(agreed) else 1


if __name__ == "__main__":
    try:
        sys.exit(main())
    except ComparisonError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
