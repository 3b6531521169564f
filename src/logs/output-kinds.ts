/**
 * A kind of output that indicates a failure. To support another tool, add a row here and a sample
 * to `test/logs/excerpt.test.ts`.
 */
export interface OutputKind {
  /** Who prints it. */
  tools: string;
  /**
   * Matches the line that heads a block, without its indentation. Only its first 400 characters are
   * tried.
   */
  head: RegExp;
  /** From 0 to 1: how surely such a block is the cause. */
  weight: number;
  /** How many lines above and below the head the block usually has. */
  above: number;
  below: number;
}

const kind = (
  tools: string,
  head: RegExp,
  weight: number,
  above: number,
  below: number,
): OutputKind => ({
  tools,
  head,
  weight,
  above,
  below,
});

/** The first row that matches counts. */
export const OUTPUT_KINDS: OutputKind[] = [
  // Failed tests
  kind(
    "pytest",
    /^_{3,} .+ _{3,}$|^=+ (?:FAILURES|ERRORS|short test summary info) =+$/,
    0.95,
    0,
    8,
  ),
  kind(
    "pytest",
    /^E {2,}\S|^\S+\.py:\d+: \w*(?:Error|Exception|Failure|Failed|Warning)$/,
    0.95,
    3,
    2,
  ),
  kind(
    "unittest, pytest, Bazel, Ninja",
    /^(?:FAIL|FAILED|ERROR)(?::| \S+::| \(| \[)|^FAILED /,
    0.95,
    2,
    10,
  ),
  kind(
    "go test",
    /^--- FAIL|^FAIL\s|^WARNING: DATA RACE|^Error Trace:|^\[Fail\] |^• (?:Failure|\[FAILED\])/,
    1,
    3,
    12,
  ),
  kind("Jest, Vitest, AVA, XCTest, Bats", /^(?:● (?!Console)|× |⎯{3,} )|[✕✖✗✘❌⨯] /, 1, 1, 16),
  kind("Mocha, RSpec, PHPUnit, ExUnit, Jasmine, Playwright", /^\d{1,4}\) \S/, 0.95, 1, 18),
  kind(
    "Mocha, RSpec, Minitest, PHPUnit, Cargo",
    /^[1-9]\d* failing|^(?:Failures?|Error|Failed examples|Failed tests|Tests in error|Failing Scenarios):$|^failures:$|^There (?:was|were) \d+ (?:failure|error)/,
    1,
    1,
    16,
  ),
  kind(
    "TAP, prove, node:test",
    /^not ok\b(?!.*# (?:TODO|SKIP))|^#\s+Failed test|Dubious, test returned|^Failed \d+\/\d+ |^Test Summary Report/,
    1,
    1,
    10,
  ),
  kind("Cargo, Go", /^---- .+ stdout ----$|\bpanicked at |^panic: |^fatal error: /, 1, 2, 12),
  kind(
    "JUnit, Gradle, ScalaTest, GoogleTest, xUnit, CTest",
    /<<< (?:FAILURE|ERROR)!|\bFAILED\b|\[\s*FAIL(?:ED|URE)?\s*\]|\*\*\* ?Failed|\.\.\. ?(?:FAIL|ERROR)\b|^Failed \S+ \[|: Failure$|\*failed\*/,
    0.9,
    3,
    8,
  ),
  kind("pre-commit", /\.{5,}Failed$/, 1, 0, 12),
  kind(
    "assertions",
    /\bAssertion(?:Error|Failed\w*)?\b.*|\b[Aa]ssert(?:ion)? fail|^Failed asserting|^Failure\/Error:|^Expected\b|\b[Ee]xpected\b.{0,200}\b(?:but|got|actual|received|found)\b/,
    0.85,
    4,
    6,
  ),

  // Compilers, type checkers and linters
  kind(
    "GCC, Clang, Swift, javac, tsc, mypy, MSBuild",
    /[:(]\d+(?:[:,] ?\d+)?\)?(?::| -) ?(?:fatal )?(?:error|Error|ERROR)\b/,
    1,
    3,
    6,
  ),
  kind(
    "rustc, git, Yarn, pip, GHC",
    /^(?:error|fatal|Error|ERROR|FATAL)(?:\[\w+\]| [A-Z]+\d+)?[: ]/,
    0.9,
    3,
    10,
  ),
  kind(
    "Maven, sbt, Kotlin, Gradle, Composer",
    /^\[(?:ERROR|error|FATAL)\]|^e: |^\* What went wrong:|^FAILURE: |^Problem \d+$|^\[\w*Exception\]/,
    0.85,
    1,
    5,
  ),
  kind(
    "linkers",
    /undefined reference to|^Undefined symbols|^ld(?:\.\w+)?: |unresolved external symbol|multiple definition of/,
    0.95,
    2,
    5,
  ),
  kind(
    "ESLint, Stylelint, Biome",
    /^\d+:\d+\s+(?:error|✖|×)\s|^\S+ (?:lint\/\S+|format|parse) .*━{3}/,
    0.95,
    2,
    3,
  ),
  kind(
    "TeX, CMake, Terraform, Sphinx",
    /^! \S|^CMake Error|^│ Error: |^Warning, treated as error/,
    0.95,
    3,
    10,
  ),
  kind(
    "RuboCop, ShellCheck, Flake8, Ruff, Pylint",
    /^\S+:\d+:(?:\d+:)? (?:[CWEF]: |[A-Z]{1,4}\d{3,4}\b)|^In \S+ line \d+:$|^FILE: \//,
    0.8,
    1,
    4,
  ),
  kind(
    "formatters",
    /^diff (?:--git|-\w+) |^--- (?:a\/|[Ee]xpected|Original)|^Diff in |^[Ww]ould reformat|^\[warn\] (?:\S+$|Code style)|^@@ .*@@/,
    0.65,
    2,
    14,
  ),

  // Crashes
  kind("Python", /^Traceback \(most recent call last\)|^Fatal Python error/, 0.85, 2, 16),
  kind(
    "exceptions",
    /^(?:Caused by: |Uncaught |Unhandled |\*\* \(|Exception in thread \S+ |PHP )?[\w.:$\\]*(?:Error|Exception|Fatal error|Parse error)\b[:)]|\(\w+(?:::\w+)*Error\)$|^\*\* \(/,
    0.9,
    5,
    8,
  ),
  kind(
    "sanitizers, Valgrind",
    /ERROR: \w+Sanitizer|^(?:=+ )?(?:Direct|Indirect) leak of|runtime error: |==\d+== (?:Invalid|.* definitely lost)/,
    0.95,
    2,
    20,
  ),
  kind(
    "the system",
    /Segmentation fault|\bSIG(?:SEGV|ABRT|BUS|KILL)\b|core dumped|Sanitizer: |[Oo]ut of memory|OutOfMemory|No space left on device|\bKilled\b|command not found/,
    0.9,
    4,
    6,
  ),

  // Package managers and build tools
  kind(
    "npm, pnpm, apt, Bundler, pip, Cargo",
    /^npm (?:ERR!|error) |ERR_PNPM_|^E: |^Could not (?:find|resolve)|could not find compatible versions|ResolutionImpossible|could not be resolved|unmet dependencies/,
    0.7,
    2,
    4,
  ),
  kind(
    "audits",
    /^│ (?:critical|high|moderate|low)\b|^Severity: |^Vulnerability #|\b[1-9]\d* (?:\w+ severity )?vulnerabilit/,
    0.7,
    3,
    14,
  ),
  kind("make", /^g?make(?:\[\d+\])?: \*\*\*|^ninja: build stopped|^rake aborted!/, 0.8, 8, 3),
  kind("GitHub Actions", /^(?:##\[error\]|::error\b)/, 0.95, 3, 3),
  kind(
    "totals",
    /\b[1-9]\d* (?:failed|failures?|errors?|problems?|offenses?)\b|\b(?:Fail(?:ures|ed)|Errors):\s+[1-9]/,
    0.7,
    2,
    2,
  ),

  // What any tool may say
  kind(
    "warnings",
    /\b(?:[Ww]arning|WARN(?:ING)?|warn|note|[Dd]eprecat\w+|DEPRECAT\w+)\b/,
    0.15,
    0,
    2,
  ),
  kind("a place in a file", /^[\w./\\@+-]+\.\w{1,8}(?::\d+){1,2}:? ?(?!in )\S/, 0.55, 1, 3),
  kind(
    "failure words in capitals",
    /\b(?:FAIL|FAILURE|ERROR|FATAL|CRITICAL|PANIC|TIMEOUT)\b/,
    0.7,
    3,
    6,
  ),
  kind(
    "words of failure",
    /(?<![\w/.=-])(?:errors?|fail(?:ed|ures?|s|ing)?|fatal|exception|abort(?:ed|ing)|crash(?:ed)?|timed out)(?![\w/=-]|\.\w)/i,
    0.55,
    3,
    5,
  ),
  kind(
    "words of trouble",
    /\b(?:cannot|can't|could not|couldn't|unable to|not found|no such file|denied|refused|invalid|unexpected|undefined|missing|mismatch|does not|is not|must be|conflict)\b/i,
    0.35,
    2,
    3,
  ),
];

/** Lines that say all is well, whatever alarming words a test's name may hold. */
export const PASSING =
  /^(?:[✓✔√] ?|ok\b|PASS\b|--- (?:PASS|SKIP)|=== (?:RUN|PAUSE|CONT)|\[\s*(?:OK|RUN|PASSED)\s*\]|Passed |# Subtest|Test (?:Case|Suite) .* (?:passed|started))|(?:\.\.\.? ?|\s{2}|: )(?:ok|OK|[Pp]assed|skipped|Skipped|ignored)\b.{0,24}$|\b(?:PASSED|SKIPPED|XFAIL)\b|Failures: 0, Errors: 0|^[^1-9]*\d+ \w+, 0 fail/;

/** Lines of routine work. */
export const ROUTINE =
  /^(?:\[INFO\] )?(?:Download(?:ing|ed)|Fetching|Installing|Using|Compiling|Checking|Collecting|Unpacking|Preparing to unpack|Selecting previously|Setting up|Requirement already|Receiving objects|Resolving deltas|Progress|Get:\d+|Hit:?\d*|Ign:?\d*|remote:|go: downloading|copying|creating|inflating:|- Installing|npm (?:WARN|warn|http)|checking|\[command\]|##\[debug\]|##\[endgroup\])(?:\s|$|\/)|^[0-9a-f]{12}: |^[\s.]+$|\[ ?\d+%\]|\d+(?:\.\d+)? ?[kKM]i?B\/s/;
