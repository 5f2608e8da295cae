"""What each client needs, and how its conformance program is built."""

import subprocess
from glob import glob
from pathlib import Path

from outside import missing, need_program

BRIDGES = Path(__file__).parents[2] / "bridges"
PROGRAMS = Path(__file__).parent / "programs"
OVER_ZEROMQ, OVER_HTTP = ["c", "fortran", "octave", "javascript", "java"], ["matlab", "r"]
LANGUAGES = [*OVER_ZEROMQ, *OVER_HTTP]

_JARS = ["/usr/share/java/jeromq.jar", "/usr/share/java/gson.jar"]
_C_LIBRARIES = ["/usr/include/zmq.h", "/usr/include/jansson.h"]
_NEEDS = {
    "c": (["gcc"], _C_LIBRARIES),
    "c++": (["g++"], _C_LIBRARIES),
    "fortran": (["gfortran"], _C_LIBRARIES),
    "octave": (["octave-cli"], ["/usr/share/octave/packages/zeromq-*"]),
    "javascript": (["node", "npm"], [BRIDGES / "javascript/node_modules/zeromq"]),
    "java": (["javac", "java"], _JARS),
    "matlab": (["octave-cli", "curl"], []),
    "r": (["Rscript"], [f"/usr/lib/R/site-library/{name}" for name in ("curl", "jsonlite")]),
}


def need(language):
    programs, files = _NEEDS[language]
    need_program(*programs)
    for file in files:
        if not glob(str(file)):
            missing(f"{file} is missing; run .ci/install-clients")


def build(language, folder):
    """The command that runs the conformance program. A compiler's warning is an error."""
    need(language)
    program, classes = folder / "conformance", ":".join([*_JARS, str(folder)])
    # A fused multiply-add would round otherwise than Python does.
    native = ["-Wall", "-Wextra", "-Werror", "-pedantic", "-O1", "-ffp-contract=off", "-o", program]
    native += ["-lzmq", "-ljansson", "-lm", "-pthread"]
    c = [f"-I{BRIDGES}/c", PROGRAMS / "conformance.c", *native]

    def run(*command):
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr

    match language:
        case "c":
            run("gcc", "-std=c99", *c)
        case "c++":
            run("g++", "-x", "c++", "-std=c++11", *c)
        case "fortran":
            run("gcc", "-c", BRIDGES / "fortran/asktell_c.c")
            sources = [BRIDGES / "fortran/asktell.f90", PROGRAMS / "conformance.f90", "asktell_c.o"]
            run("gfortran", "-std=f2018", "-fcheck=all", *sources, *native, "-Wno-compare-reals")
        case "octave":
            return ["octave-cli", "-qfH", "--path", BRIDGES / "octave", PROGRAMS / "conformance.m"]
        case "matlab":
            program = PROGRAMS / "conformance_matlab.m"
            return ["octave-cli", "-qfH", "--path", BRIDGES / "matlab", program]
        case "r":
            return ["Rscript", PROGRAMS / "conformance.R", BRIDGES / "r/asktell.R"]
        case "javascript":
            return ["node", PROGRAMS / "conformance.mjs"]
        case "java":
            sources = [*BRIDGES.glob("java/asktell/*.java"), PROGRAMS / "Conformance.java"]
            run(
                "javac",
                "-Xlint",
                "-Werror",
                "-encoding",
                "UTF-8",
                "-cp",
                classes,
                "-d",
                ".",
                *sources,
            )
            return ["java", "-cp", classes, "Conformance"]
    return [program]
