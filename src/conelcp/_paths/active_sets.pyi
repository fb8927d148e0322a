from conelcp._driver.state import SolveState
from conelcp._verifiers.program import ProgramVerifier

def search_active_sets(verifier: ProgramVerifier, state: SolveState) -> None: ...
