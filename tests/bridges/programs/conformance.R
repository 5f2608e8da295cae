# The program that test_conformance.py describes.
words <- commandArgs(trailingOnly = TRUE)
source(words[1])
mode <- words[2]
calls <- 0

objective <- function(p) p$x * p$x + p$v[1] / 3 + p$n

simulate <- function(p) {
  cat("call\n", file = "calls", append = TRUE)
  calls <<- calls + 1
  while (calls == 5 && file.exists("gate")) Sys.sleep(0.01)

  if (p$n == 4) stop("diverged at 5 µs")
  if (p$n == 6) stop(errorCondition(rawToChar(as.raw(c(53, 32, 181, 115)))))
  out <- list(
    f = objective(p), load = p$v[2] * p$width, doubles = p$awkward, zero = -0, whole = p$big,
    tag = p$tags[2], off = !p$on, "écho 名" = p[["modèle 名"]]
  )
  if (p$n == 3) out$f <- NaN
  if (p$n == 5) out$f <- "low"
  if (p$n == 9) out$log <- strrep("a", 2^26)
  out
}

drive <- function(client) {
  client$create(Sys.getenv("NAME"), readLines("study.toml", warn = FALSE))
  client$pause()
  cat(length(client$best()), length(client$ask(3)), fill = TRUE)
  client$resume()
  while (!client$done()) {
    for (trial in rev(client$ask(3))) {
      outputs <- tryCatch(simulate(trial$params), error = conditionMessage)
      if (is.list(outputs)) client$tell(trial$id, outputs) else client$fail(trial$id, outputs)
    }
  }
  best <- client$best()
  cat(best$id, +best$feasible, +(objective(best$params) == best$outputs$f), fill = TRUE)
}

client <- asktell_client(
  timeout = if (mode == "impatient") 1 else 60, lease = as.numeric(Sys.getenv("LEASE", 3600))
)
if (mode == "drive") {
  drive(client)
} else if (mode == "map") {
  client$create(Sys.getenv("NAME"), list(
    algorithm = "de", budget = 6, seed = 1,
    variables = list(z = c(1e-20, 0.1 + 0.2), a = list(choices = c(2, 3))),
    objectives = list(f = "minimize")
  ))
  client$work(function(p) p$z * p$a)
} else {
  client$work(simulate)
}
client$close()
