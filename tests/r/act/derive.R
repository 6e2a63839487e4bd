# Subjects, analysis visits and imputation. Section numbers are the plan's.

RF <- "RF-Based Debridement"
MECH <- "Mechanical Debridement"
MONTH <- 30.4375

collected <- function(name) {
  d <- read.csv(file.path("shells/act/data", paste0(name, ".csv")), na.strings = "")
  dates <- grep("DT$", names(d))
  d[dates] <- lapply(d[dates], as.Date)
  d
}

# The first and last days that a partial date can mean.
earliest <- function(dtc) as.Date(substr(paste0(dtc, "-01-01"), 1, 10), "%Y-%m-%d")
latest <- function(dtc) {
  last <- as.POSIXlt(earliest(dtc))
  last$year <- last$year + (nchar(dtc) %in% 4)
  last$mon <- last$mon + (nchar(dtc) %in% 7)
  as.Date(last) - (nchar(dtc) < 10)
}
surely <- function(x) x %in% TRUE

minutes <- function(hhmm) 60 * as.numeric(substr(hhmm, 1, 2)) + as.numeric(substr(hhmm, 4, 5))
either <- function(first, labels) factor(first, c(TRUE, FALSE), labels)

# 7.8. Small sites fill pools up to the median of the others; those left over join the last pool.
pool_sites <- function(site, randomized) {
  size <- tapply(randomized, site, sum)
  enough <- median(size[size >= 5])
  group <- setNames(names(size), names(size))
  pool <- 1
  held <- 0
  small <- names(size)[size < 5]
  for (i in seq_along(small)) {
    if (held >= enough && sum(size[small[i:length(small)]]) >= enough) {
      pool <- pool + 1
      held <- 0
    }
    group[small[i]] <- if (pool == 1) "Pooled" else paste("Pooled", pool)
    held <- held + size[small[i]]
  }
  unname(group[as.character(site)])
}

dv <- collected("dv")
adsl <- Reduce(function(a, b) merge(a, b, by = "USUBJID", all.x = TRUE), lapply(c("dm", "sh", "xr", "su"), collected))
adsl <- within(adsl, {
  TRT <- factor(ACTARM, c(RF, MECH))
  ITTFL <- !is.na(RANDDT)
  SAFFL <- !is.na(SURGDT)
  PPROTFL <- ITTFL & !USUBJID %in% dv$USUBJID[dv$DVMAJOR == "Y"]
  SITEGR1 <- pool_sites(SITEID, ITTFL)
  AGE <- floor(as.numeric(ICDT - BRTHDT) / 365.25)
  BMI <- WEIGHT / (HEIGHT / 100)^2
  SYMDAYS <- as.numeric(ICDT - as.Date(ONSETDTC, "%Y-%m-%d"))
  EXPMONTH <- (as.numeric(EOSDT) - as.numeric(ifelse(ITTFL, RANDDT, SURGDT)) + 1) / MONTH
  AGEGR <- either(AGE < 40, c("<40", "≥40"))
  BMIGR <- either(BMI < 30, c("<30", "≥30"))
  SIZEGR <- either(LESSIZE <= 2, c("≤2", ">2"))
  RIMGR <- either(RIMWIDTH <= 3, c("0 to 3", ">3"))
  GENDER <- either(SEX == "M", c("Male", "Female"))
  NICGR <- either(NICOTINE == "Currently", c("Currently", "Stopped or never"))
  ONSETGR <- cut(SYMDAYS, c(-Inf, 30, 182, Inf),
                 c("Acute (≤30 days)", "Subacute (31 days to 6 months)", "Chronic (>6 months)"))
})
itt <- adsl[adsl$ITTFL, ]
pp <- adsl[adsl$PPROTFL, ]
saf <- adsl[adsl$SAFFL, ]

# The records of a population, with the subject variables that analyses need.
among <- function(d, population) {
  merge(d, population[c("USUBJID", "TRT", "SITEGR1", "LEGRADE", "SURGDT")], by = "USUBJID")
}

# 6.2.2. Day 0, the day of surgery, is in no window.
windows <- data.frame(
  visit = c("Baseline", NA, "Day 10", paste("Week", c(6, 12, 24, 36, 52, 104))),
  from = c(-Inf, 0, 1, 27, 64, 127, 211, 309, 547),
  target = c(-1, 0, 10, 42, 84, 168, 252, 364, 728)
)
WEEKS <- windows$visit[-(1:3)]
ALL_VISITS <- c("Day 10", WEEKS)

# One record for each subject and visit, from the forms that have a value.
by_visit <- function(forms, value, schedule = WEEKS) {
  day <- as.numeric(forms$ADT - adsl$SURGDT[match(forms$USUBJID, adsl$USUBJID)])
  w <- windows[findInterval(day, windows$from), ]
  d <- data.frame(forms[c("USUBJID", "ADT")], AVISIT = factor(w$visit, c("Baseline", schedule)), AVAL = value)
  d <- na.omit(d[order(d$USUBJID, d$AVISIT, abs(day - w$target), -day, -forms$SEQ), ])
  d <- d[!duplicated(d[c("USUBJID", "AVISIT")]), ]
  base <- d[d$AVISIT == "Baseline", ]
  d$BASE <- base$AVAL[match(d$USUBJID, base$USUBJID)]
  d$DTYPE <- ""
  if (is.numeric(value)) d$CHG <- ifelse(d$AVISIT == "Baseline", NA, d$AVAL - d$BASE)
  d
}

# 7.4. Fills each gap from the subject's earlier visits after surgery: with the last value, or the worst.
carry <- function(d, method = "LOCF") {
  filled <- lapply(levels(d$AVISIT)[-1], function(visit) {
    from <- d[d$AVISIT != "Baseline" & as.integer(d$AVISIT) < match(visit, levels(d$AVISIT)), ]
    from <- from[order(switch(method, LOCF = -as.integer(from$AVISIT), WOCF = from$AVAL)), ]
    from <- from[!duplicated(from$USUBJID) & !from$USUBJID %in% d$USUBJID[d$AVISIT == visit], ]
    from$AVISIT[] <- visit
    from$DTYPE[] <- method
    from
  })
  d <- do.call(rbind, c(list(d), filled))
  d[order(d$USUBJID, d$AVISIT), ]
}

changes <- function(d, visits = ALL_VISITS) d[d$AVISIT %in% visits & !is.na(d$CHG), ]
