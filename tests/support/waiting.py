import asyncio
import inspect


async def until(condition, timeout=45, explain=lambda: ""):
    """Wait until the condition, plain or async, gives something true, and return that."""
    deadline = asyncio.get_running_loop().time() + timeout
    pause = 0.01
    while True:
        result = condition()
        if result := await result if inspect.isawaitable(result) else result:
            return result
        assert asyncio.get_running_loop().time() < deadline, f"waited {timeout} s in vain\n{explain()}"
        await asyncio.sleep(pause := min(1.2 * pause, 0.1))
