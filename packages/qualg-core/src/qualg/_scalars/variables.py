"""Names of continuous variables."""

from collections.abc import Iterable


def check_name(role: str, name: object) -> str:
    """Return `name` if it is text."""
    if not isinstance(name, str):
        raise TypeError(f"{role} must be a str, not the {type(name).__name__} {name!r}")
    return str(name)


def unused_names(old_names: Iterable[str], taken: set[str]) -> dict[str, str]:
    """Prime each name until it is free. The new names are added to `taken`."""
    names = {}
    for old in sorted(old_names):
        new = old + "'"
        while new in taken:
            new += "'"
        taken.add(new)
        names[old] = new
    return names


def renaming(variables: set[str], old: str | None, new: str | None) -> dict[str, str]:
    """What `replace_var(obj, old, new)` asks for, given the object's variables."""
    if old is None:
        if new is not None:
            raise ValueError(f"new_variable={new!r} needs an old_variable to replace")
        return unused_names(variables, set(variables))
    old = check_name("old_variable", old)
    if new is None:
        return unused_names([old], set(variables))
    return {old: check_name("new_variable", new)}


class HasVariables:
    """Something that may depend on continuous variables."""

    __slots__ = ()

    def get_variables(self) -> set[str]:
        """Return the names of the continuous variables, such as `w` in `phi(w)`."""
        return set()

    def has_variable(self, variable: str) -> bool:
        """Whether `variable` is one of them."""
        return variable in self.get_variables()
