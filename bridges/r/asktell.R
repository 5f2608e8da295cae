# The asktell client for R, on the packages curl and jsonlite. See README.md.

# A study on a server that was started with --http, to drive or to work for.
#
# `timeout` is for the first contact; later calls wait for the server's return. There is no thread
# for heartbeats, so trials are held for `lease` seconds: make that longer than any evaluation.
asktell_client <- local(envir = new.env(parent = baseenv()), {
  refuse <- function(code, ...) {
    stop(errorCondition(paste0(...), code = code, class = "asktell_error"))
  }

  # jsonlite writes at most 15 digits, so it gets only text.
  encode <- function(value) {
    if (is.factor(value)) value <- as.character(value)
    if (is.null(value)) return("null")
    if (is.matrix(value)) {
      return(encode(lapply(seq_len(nrow(value)), function(row) I(unname(value[row, ])))))
    }
    items <- if (is.list(value)) vapply(value, encode, "") else encode_items(value)
    if (!is.null(names(value))) {
      pairs <- paste0(encode_items(names(value)), ":", items, collapse = ",", recycle0 = TRUE)
      return(paste0("{", pairs, "}"))
    }
    alone <- length(value) == 1 && !is.list(value) && !inherits(value, "AsIs")
    if (alone) items else paste0("[", paste(items, collapse = ","), "]")
  }

  encode_items <- function(values) {
    if (is.numeric(values)) {
      items <- sub("^-0$", "-0.0", sprintf("%.17g", as.double(values)))
      return(ifelse(is.finite(values), items, "null"))
    }
    if (is.logical(values)) return(ifelse(is.na(values), "null", tolower(values)))
    if (!is.character(values)) {
      refuse("bad_message", "cannot send this ", class(values)[1], "; give numbers, text or lists")
    }
    # A simulator's messages come in any encoding, and should not cost a result.
    vapply(unname(values), function(text) {
      if (!validEnc(text)) text <- iconv(text, "latin1", "ASCII", sub = "?")
      as.character(jsonlite::toJSON(text, auto_unbox = TRUE))
    }, "", USE.NAMES = FALSE)
  }

  # Numbers become doubles, which do not overflow, and a list of one kind becomes a vector.
  simplified <- function(value) {
    if (!is.list(value)) return(if (is.integer(value)) as.double(value) else value)
    kinds <- unique(vapply(value, mode, ""))
    value <- lapply(value, simplified)
    alike <- length(kinds) == 1 && kinds %in% c("numeric", "logical", "character")
    if (alike && is.null(names(value))) unlist(value) else value
  }

  reply_in <- function(bytes, url) {
    reply <- tryCatch(error = function(problem) NULL, {
      text <- rawToChar(bytes)
      Encoding(text) <- "UTF-8"
      simplified(jsonlite::parse_json(text))
    })
    if (!is.list(reply) || !is.logical(reply[["ok"]])) {
      refuse("url", url, " is not an asktell server; check the URL")
    }
    reply
  }

  # A function that repeats a request until it is answered, or `patience` seconds have passed.
  connection <- function(url, token, certificate) {
    handle <- curl::new_handle()
    # No proxy can reach loopback. The option replaces the user's no_proxy, so others go without it.
    if (grepl("^https?://(localhost|127[.][0-9.]+|\\[::1\\])([:/]|$)", url, ignore.case = TRUE)) {
      curl::handle_setopt(handle, noproxy = "*")
    }
    curl::handle_setheaders(handle,
      "Content-Type" = "application/json", "Authorization" = paste("Bearer", trimws(token))
    )
    if (nzchar(certificate)) curl::handle_setopt(handle, cainfo = path.expand(certificate))

    function(message, patience) {
      body <- charToRaw(enc2utf8(encode(message)))
      if (length(body) > 2^26) refuse("too_large", "a message is limited to 64 MiB; report less")
      curl::handle_setopt(handle, postfields = body, postfieldsize = length(body))
      began <- proc.time()[["elapsed"]]
      seconds <- min(15, patience)
      warned <- FALSE
      repeat {
        curl::handle_setopt(handle, timeout = ceiling(seconds))
        answer <- tryCatch(curl::curl_fetch_memory(url, handle), error = identity)
        if (inherits(answer, "error")) {
          cause <- conditionMessage(answer)
          if (grepl("aborted by", cause)) refuse("interrupted", "interrupted") # curl took Ctrl-C
        } else {
          reply <- reply_in(answer$content, url)
          if (reply$ok) return(reply)
          cause <- reply$error$message
          if (reply$error$code != "unavailable") refuse(reply$error$code, cause)
        }
        waited <- proc.time()[["elapsed"]] - began
        if (waited >= patience) {
          refuse(
            "no_answer", "no answer from ", url, " (", cause, "). Either no server is running ",
            "there with --http, or a firewall is in the way"
          )
        }
        if (waited > 15) {
          if (!warned) base::message(url, ": ", cause, "; still trying.")
          warned <- TRUE
          seconds <- min(120, 2 * seconds) # a large message may need it
        }
        Sys.sleep(0.5)
      }
    }
  }

  function(url = Sys.getenv("ASKTELL_URL"), study = Sys.getenv("ASKTELL_STUDY"),
           token = Sys.getenv("ASKTELL_TOKEN"), certificate = Sys.getenv("ASKTELL_CERTIFICATE"),
           timeout = 10, lease = 3600) {
    if (!grepl("^https?://", url)) {
      refuse(
        "url", "no URL; start the server with --http, and pass the http:// line that it printed ",
        "as `url`, or set ASKTELL_URL"
      )
    }
    # runif would disturb the user's stream.
    who <- list(worker = paste(Sys.info()[["nodename"]], basename(tempfile("")), sep = "-"))
    if (nzchar(Sys.getenv("ASKTELL_WORKER")) && url == Sys.getenv("ASKTELL_URL")) {
      # `asktell run` started this process, and holds its trials while it lives.
      who$worker <- Sys.getenv("ASKTELL_WORKER")
      lease <- NULL
    }
    if (nzchar(study)) who$study <- study
    exchange <- connection(url, token, certificate)
    exchange(list(op = "hello"), timeout)
    held <- list() # fingerprints, by id
    asks <- 0
    state <- "running"

    request <- function(op, ...) {
      fields <- list(op = op, ...)
      reply <- exchange(c(fields, who[setdiff(names(who), names(fields))]), Inf)
      who$store <<- reply$store
      state <<- reply$state
      invisible(reply)
    }

    report <- function(result, strict) {
      result$fingerprint <- held[[sprintf("%.0f", result$id)]]
      request("tell", results = list(result), strict = strict)
      held[[sprintf("%.0f", result$id)]] <<- NULL
      invisible()
    }

    release <- function() {
      if (!length(held)) return(invisible())
      held <<- list()
      # If the server is away, the leases must run out.
      try(exchange(c(list(op = "tell", release = TRUE), who), 1), silent = TRUE)
      invisible()
    }

    ask <- function(n = 1) {
      asks <<- asks + 1
      trials <- request("ask", n = n, wait = 1, lease = lease, request = asks)$trials
      for (trial in trials) held[[sprintf("%.0f", trial$id)]] <<- trial$fingerprint
      trials
    }

    fail <- function(id, reason = "failed") report(list(id = id, error = reason), TRUE)

    # A result that the server cannot take does not end the work.
    deliver <- function(result) {
      tryCatch(report(result, FALSE), asktell_error = function(problem) {
        if (problem$code %in% c("bad_result", "bad_request", "bad_message", "too_large")) {
          fail(result$id, conditionMessage(problem))
        } else if (problem$code %in% c("wrong_trial", "unknown_trial")) {
          message("A result was left out: ", conditionMessage(problem))
          release()
        } else {
          stop(problem)
        }
      })
    }

    work <- function(simulate) {
      on.exit(release())
      while (state != "done") {
        for (trial in ask()) {
          deliver(tryCatch(
            list(id = trial$id, outputs = simulate(trial$params)),
            error = function(problem) list(id = trial$id, error = conditionMessage(problem))
          ))
        }
      }
    }

    create <- function(study, definition) {
      if (!identical(study, who$study)) release()
      if (is.character(definition)) definition <- paste(definition, collapse = "\n")
      request("create", study = study, store = NULL, definition = definition)
      who$study <<- study
      invisible()
    }

    reg.finalizer(environment(), function(client) release(), onexit = TRUE)
    list(
      work = work, create = create, ask = ask, fail = fail, request = request, close = release,
      tell = function(id, outputs) report(list(id = id, outputs = outputs), TRUE),
      best = function() request("best")$best,
      pause = function() request("pause"),
      resume = function() request("resume"),
      done = function() state == "done"
    )
  }
})
