# Tables 14.1: subjects, baseline, medication and exposure.

write_table("14.1.1.1", header(with_total(itt)),
            under("Site", categories(with_total(itt), "SITEID")),
            under("Site in the models", categories(with_total(itt), "SITEGR1")))

enrolled_columns <- function(d) c(arms(d), list("Not Treated" = d[is.na(d$TRT), ], Total = d))
enrolled <- enrolled_columns(adsl)
randomized <- enrolled_columns(itt)
left <- enrolled_columns(itt[itt$EOSSTT == "Discontinued", ])
write_table(
  "14.1.1.2", header(enrolled),
  each(with(adsl, list("Gave informed consent" = !is.na(ICDT), "Failed screening" = EOSSTT == "Screen failure",
                       "Run-in (Part I)" = PART %in% "I", "Randomized (Part II)" = ITTFL, "Safety population" = SAFFL)),
       function(keep, row) counts(row, enrolled_columns(adsl[keep, ]), enrolled)),
  under("Of those randomized",
        counts("Per-protocol population", enrolled_columns(pp), randomized),
        categories(randomized, "EOSSTT"),
        under("Discontinued", categories(left, "DCSREAS", randomized)))
)

deviations <- function(d, any_label) {
  cols <- enrolled_columns(among(d, adsl))
  rbind(counts(any_label, cols, enrolled), categories(cols, "DVCAT", enrolled))
}
write_table("14.1.1.3", header(enrolled),
            under("Deviations", deviations(dv, "Any deviation")),
            under("Major deviations", deviations(dv[dv$DVMAJOR == "Y", ], "Any major deviation")))

# A block for each label = expression. `where` keeps the subjects to whom the question applies.
characteristics <- function(..., where = TRUE) {
  d <- saf[surely(eval(substitute(where), saf)), ]
  each(eval(substitute(list(...)), d), function(x, label) {
    d$x <- x
    under(label, (if (is.numeric(x)) continuous else categories_and_missing)(with_total(d), "x"))
  })
}
yes_no <- function(x) either(x == "Y", c("Yes", "No"))
degrees <- function(x) cut(x, c(-Inf, 3, 6, Inf), c("<3", "3 to <6", "≥6"), right = FALSE)
safety_table <- function(number, ...) write_table(number, header(with_total(saf)), ...)

safety_table("14.1.2", characteristics(
  "Age (years)" = AGE, "Age group (years)" = AGEGR, Gender = GENDER, Race = RACE, Ethnicity = ETHNIC,
  "Height (cm)" = HEIGHT, "Weight (kg)" = WEIGHT, "Body mass index (kg/m2)" = BMI,
  "Body mass index group (kg/m2)" = BMIGR, "Nicotine use" = NICGR, "Work status" = WORK,
  "Living environment" = LIVING, "Lesion size before debridement (cm2)" = SIZEGR,
  "Time since onset of symptoms" = ONSETGR, "Knee alignment" = ALIGN,
  "Narrowest meniscal rim after surgery" = RIMGR, "Lesion grade" = LEGRADE
))
safety_table(
  "14.1.3.1",
  characteristics("Index knee" = KNEE, "Pain in both knees" = yes_no(BILAT), Onset = ONSET,
                  "Time since onset (months)" = SYMDAYS / MONTH, "Activity at injury" = ACTIVITY),
  characteristics("Type of sport" = SPORT, where = ACTIVITY == "Sports"),
  characteristics("Type of work" = WORKTYPE, where = ACTIVITY == "Work"),
  characteristics("Type of vehicle" = VEHICLE, where = ACTIVITY == "Traffic")
)
safety_table(
  "14.1.3.2",
  characteristics("Weight-bearing anteroposterior view" = yes_no(WBAP), "Weight-bearing lateral view" = yes_no(WBLAT),
                  "Merchant view" = yes_no(MERCHANT), "Weight-bearing posteroanterior view" = yes_no(WBPA),
                  "Standing long-leg view" = yes_no(LONGLEG), "Anatomic alignment" = ALIGN),
  characteristics("Degrees of varus" = degrees(ALIGNDEG), where = ALIGN == "Varus"),
  characteristics("Degrees of valgus" = degrees(ALIGNDEG), where = ALIGN == "Valgus")
)

mh <- among(collected("mh"), saf)
safety_table("14.1.3.3", hierarchy(mh[mh$MHONGO == "Y", ], "Any ongoing condition", "MHBODSYS"))

ps <- among(collected("ps"), saf)
ps$procedure <- with(ps, ifelse(is.na(PSDETAIL), PSTERM, paste0(PSTERM, ": ", tolower(PSDETAIL))))
safety_table("14.1.3.4", hierarchy(ps, "Any previous surgery", c("PSCAT", "procedure")))

safety_table("14.1.3.5", characteristics(
  "Medial meniscus tear" = MEDMEN, "Location of the tear" = TEARLOC, "Location of the medial femoral lesion" = LESLOC,
  "Size of the lesion (cm2)" = LESSIZE, "Lateral meniscus" = LATMEN
))
safety_table("14.1.3.6", characteristics("ICRS grade" = ICRSGR))

cm <- among(collected("cm"), saf)
safety_table("14.1.4", each(
  with(cm, list(Prior = !surely(earliest(CMSTDTC) >= SURGDT), Concomitant = !surely(latest(CMENDTC) < SURGDT))),
  function(keep, label) under(label, hierarchy(cm[keep, ], "Any medication", c("CMCLAS", "CMDECOD")))
))

safety_table("14.1.5", characteristics(
  "Exposure (months)" = EXPMONTH, "Length of the procedure (minutes)" = minutes(PRENTM) - minutes(PRSTTM)
))
