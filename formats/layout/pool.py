"""The columns of the table of jobs while they get their meanings."""

from flowfront.formats.hints import JOB_TERMS, role_and_stage
from flowfront.formats.layout.columns import Column, JobTable
from flowfront.formats.layout.context import Context, as_role, left_out
from flowfront.formats.layout.statements import Statement, offers_about_jobs


class Pool:
    def __init__(self, context: Context, table: JobTable) -> None:
        self.table, self._context = table, context
        self.free = list(table.columns)  # those that have no meaning yet
        self.fields: dict[str, Column] = {}
        self.reasons: dict[Column, str] = {}  # why one is no stage
        self.spent: list[Column] = []  # read, though neither a field nor a stage's
        self.stated: list[Statement] = []  # rules of stages and steps
        self.has_named_stages = bool(context.named_stages)
        self._flags = {
            column: role_and_stage(context.flagged(*column.spellings) or "") for column in self.free
        }

    def role(self, column: Column) -> str:
        """What the flags say that it is; empty if they say nothing."""
        return self._flags[column][0]

    def flagged_stage(self, column: Column) -> str:
        return self._flags[column][1]

    def unflagged(self) -> list[Column]:
        return [column for column in self.free if not self.role(column)]

    def take(self, *columns: Column) -> None:
        self.free = [column for column in self.free if column not in columns]

    def doubt(self, column: Column, reason: str, role: str = "ignore") -> None:
        """Ask whether it is a stage, and go on as if it had that role."""
        self.reasons[column] = f"it {reason}"
        self.take(column)
        meanings = {"due": "it is when a job is due", "lag": "it is a wait, on no machine"}
        meanings |= {name: f"it is {term.meaning}" for name, term in JOB_TERMS.items()}
        rules = offers_about_jobs(column)
        self._context.ask(
            f"{column.place}: {column.label!r} {reason}. Is it a stage?",
            *([as_role(meanings[role], role, column.label)] if role in meanings else []),
            left_out(column.label)
            if role in JOB_TERMS or rules
            else left_out(
                column.label, "it is not; flowfront cannot plan by it, and leaves it out"
            ),
            *rules,
            as_role("it is", "time", column.label),
        )
        if role == "due":
            self.fields[role] = column
