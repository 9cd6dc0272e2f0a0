import asyncio
import inspect


async def until(condition, timeout=45, explain=lambda: ""):
    """Wait until the condition, plain or async, gives something true, and return that."""
    deadline = asyncio.get_running_loop().time() + timeout
    while True:
        result = condition()
        if result := await result if inspect.isawaitable(result) else result:
            return result
        assert asyncio.get_running_loop().time() < deadline, f"waited {timeout} s in vain\n{explain()}"
        await asyncio.sleep(0.02)
