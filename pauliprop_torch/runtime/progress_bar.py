"""A progress bar on standard error, for work that comes in stages."""

from typing import TYPE_CHECKING, NoReturn, Self

if TYPE_CHECKING:
    from tqdm import tqdm


class ProgressBar:
    def __init__(self) -> None:
        self._bar: tqdm[NoReturn] | None = None
        self._stage = ""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_details: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def show(self, stage: str, share: float) -> None:
        from tqdm import tqdm

        if self._bar is None or stage != self._stage or share < self._bar.n:
            self.__exit__()
            form = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}, {remaining} left"
            self._bar = tqdm(
                total=1.0,
                desc=stage,
                bar_format=form,
                leave=False,
                delay=0.3,
                miniters=0,
                smoothing=0,
            )
            self._stage = stage
        self._bar.update(min(1.0, share) - self._bar.n)
