"""What the tables say of each subject, such as sex or age."""

from collections import defaultdict
from collections.abc import Sequence

from runner.readers.readings import Readings
from runner.readers.tables.attributes import USUAL_ATTRIBUTES, VARIES, attribute_name


def subject_attributes(
    readings: list[Readings], subjects: set[str], wanted: Sequence[str] = ()
) -> dict[str, dict[str, str | float]]:
    """The columns with one value for each subject.

    One without a usual name must also sort the subjects into groups: a value that each has alone
    may identify them, and breaks no score down. The `wanted` ones are always kept.
    """
    values: dict[str, dict[str, set[str | float]]] = defaultdict(lambda: defaultdict(set))
    for part in readings:
        for name, value in part.attributes.items() if part.subject in subjects else ():
            values[name][part.subject].add(value)
    found: dict[str, dict[str, str | float]] = defaultdict(dict)
    spellings = {attribute_name(name): name for name in wanted}
    for name, by_subject in values.items():
        constant = {
            s: next(iter(v)) for s, v in by_subject.items() if len(v) == 1 and VARIES not in v
        }
        makes_groups = 1 < len(set(constant.values())) <= len(constant) / 2
        is_telling = makes_groups and len(constant) == len(by_subject)
        if name in USUAL_ATTRIBUTES or name in spellings or is_telling:
            for subject, value in constant.items():
                found[subject][spellings.get(name, name)] = value
    return dict(found)
