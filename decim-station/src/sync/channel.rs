//! One channel of a sync: from the differences in its files to what is pending, and on to its ledger.

use std::path::Path;

use decim_archive::sds::{Existing, Support};
use decim_archive::{FileLock, Stamp, parse_printed};
use decim_core::{Rate, Span, Time};
use decim_mseed::ChannelId;
use decim_pipeline::{Deriver, Error, PlannedInput, Rule, Spans, half_period};

use super::context::Context;
use super::files::{Differences, Files};
use super::ledger::{KnownStream, LEDGER_SUFFIX, Ledger, SeenFile};
use super::redo::{Reach, Redo};
use crate::changes::{ChannelChanges, StreamChanges};
use crate::checks::check_streams;
use crate::outputs::Outputs;
use crate::saved::STATE_SUFFIX;

/// A channel whose ledger has been read.
pub(super) struct Opened<'a> {
    pub(super) id: ChannelId,
    rule: usize,
    ledger: Ledger,
    _lock: Option<FileLock<'a>>,
    /// Why it cannot be synced. It is planned all the same, so that no other channel takes its names.
    refusal: Option<Error>,
    is_same_recipe: bool,
}

/// A channel whose files have been compared with its ledger.
pub(super) struct Channel<'a> {
    context: Context<'a>,
    pub(super) opened: Opened<'a>,
    pub(super) files: Files<'a>,
    pub(super) differences: Differences,
}

impl<'a> Opened<'a> {
    pub(super) fn new(context: Context<'a>, id: ChannelId) -> Option<Self> {
        let (folder, (number, rule)) =
            (context.states.folder(), Rule::find(&context.settings.rules, &id)?);
        let (_lock, busy) = match folder.lock_file(&id, LEDGER_SUFFIX) {
            Ok(lock) => (Some(lock), None),
            Err(error) => (None, Some(error)),
        };
        let (ledger, refusal) = match folder.load::<Ledger>(&format!("{id}{LEDGER_SUFFIX}")) {
            Ok(ledger) => (ledger.unwrap_or_default(), busy),
            Err(error) => (Ledger::default(), Some(error)),
        };
        Some(Self {
            is_same_recipe: ledger.recipe == rule.fingerprint(),
            id,
            rule: number,
            ledger,
            _lock,
            refusal,
        })
    }

    /// The other channels that this one is known to write.
    pub(super) fn written(&self) -> impl Iterator<Item = ChannelId> {
        let streams = self.ledger.streams.iter().filter(|_| self.is_same_recipe);
        streams.map(|stream| parse_printed(&stream.name)).filter(|name| *name != self.id)
    }

    pub(super) fn compare(
        mut self,
        context: Context<'a>,
        paths: &[Box<Path>],
    ) -> Result<Channel<'a>, Error> {
        let mut known = std::mem::take(&mut self.ledger.files);
        if !self.is_same_recipe {
            // A file's nominal rates follow from the recipe.
            known.iter_mut().for_each(|seen| seen.1 = Stamp::default());
        }
        let rule = &context.settings.rules[self.rule];
        let (files, differences) = Files::compare(context, (&self.id, rule), paths, known)?;
        Ok(Channel { context, opened: self, files, differences })
    }
}

impl<'a> Channel<'a> {
    fn rule(&self) -> &'a Rule {
        &self.context.settings.rules[self.opened.rule]
    }

    /// Whether no sync has seen it with this recipe.
    pub(super) fn is_new(&self) -> bool {
        !self.opened.is_same_recipe
    }

    /// Notes the files of a channel that is not derived, so that they need not be opened again.
    pub(super) fn pass_over(mut self, has_input: bool) -> Result<(), Error> {
        let Opened { ledger, refusal, is_same_recipe, .. } = &mut self.opened;
        let was_derived = !ledger.streams.is_empty();
        let has_changed = !self.differences.files.is_empty() || has_input && was_derived;
        if refusal.is_some() || !has_changed || was_derived && !*is_same_recipe {
            return Ok(());
        }
        if has_input {
            *ledger = Ledger::default();
        }
        self.save()?;
        if was_derived && !has_input {
            self.report(Vec::new());
        }
        Ok(())
    }

    /// Brings the streams of `inputs` up to date.
    pub(super) fn update(mut self, inputs: &[PlannedInput]) -> Result<(), Error> {
        self.opened.refusal.take().map_or(Ok(()), Err)?;
        let (rule, writing) = (self.rule(), self.context.settings.writing[self.opened.rule]);
        let rates: Vec<Rate> =
            inputs.iter().filter(|it| !it.streams.is_empty()).map(|it| it.rate).collect();
        let reach =
            rates.iter().filter_map(|&rate| rule.reach(rate)).fold(Reach::default(), |all, one| {
                Reach { before: all.before.max(one.0), after: all.after.max(one.1) }
            });
        let mut names: Vec<ChannelId> =
            inputs.iter().flat_map(|it| &it.streams).map(|it| it.channel.clone()).collect();
        names.sort();
        names.dedup();

        let handover = self.take_over(inputs, &rates)?;
        let has_news = self.note_pending(rates.clone(), &names, reach, writing.existing());
        let ledger = &mut self.opened.ledger;
        if !ledger.pending.meets(&rule.span()) {
            if has_news {
                self.save()?;
            }
            self.report(Vec::new());
            return Ok(());
        }
        let trusts_waypoints = !std::mem::replace(&mut ledger.is_unfinished, true);
        let support = self.support(inputs, &rates);
        self.save()?;

        let (context, id) = (self.context, self.opened.id.clone());
        let mut deriver = Deriver::new(rule, &id);
        deriver.follow_plan(inputs);
        let claims =
            (context.states.folder(), self.opened.ledger.unclaimed_until.unwrap_or(Time::MIN));
        let mut outputs = Outputs::new(context.store, &id, writing).with_claims(Some(claims));
        outputs.open(inputs);
        outputs.set_support(support);
        let (islands, waypoint_times) = (self.islands(reach), self.waypoint_times(reach));
        let redone = Redo {
            context,
            rule,
            inputs,
            files: &mut self.files,
            ledger: &mut self.opened.ledger,
            deriver: &mut deriver,
            outputs: &mut outputs,
            reach,
            islands: &islands,
            waypoint_times: &waypoint_times,
            trusts_waypoints,
            handover,
        }
        .all()?;
        context.findings.warn(outputs.commit()?);
        outputs.sync_claims()?;
        self.note_done(inputs, &names, &redone, &outputs, reach);
        let ledger = &mut self.opened.ledger;
        ledger.is_unfinished = !trusts_waypoints && !ledger.pending.is_empty();
        self.save()?;

        let (mut report, warnings) = deriver.finish();
        outputs.complete(&mut report);
        context.findings.warn(warnings.into_iter().filter(|_| !context.progress.is_stopped()));
        context.findings.edit(|whole| whole.add_channel(report));
        self.report(
            outputs.totals().map(|(name, tally)| StreamChanges::new(name, tally)).collect(),
        );
        Ok(())
    }

    /// Checks that the recipe may be used, if it is new to the channel. Returns where the filter
    /// state of an earlier `run` or `live` goes on.
    fn take_over(
        &mut self,
        inputs: &[PlannedInput],
        rates: &[Rate],
    ) -> Result<Option<Time>, Error> {
        let (Context { settings, store, states, .. }, rule) = (self.context, self.rule());
        let Opened { id, ledger, is_same_recipe, rule: number, .. } = &mut self.opened;
        if *is_same_recipe && ledger.rates == rates {
            return Ok(None);
        }
        let (overwrites, is_first) =
            (settings.writing[*number].overwrites(), ledger.streams.is_empty());
        if !is_first && !*is_same_recipe && !overwrites {
            return Err(Error::OtherRecipe(states.folder().path(&format!("{id}{LEDGER_SUFFIX}"))));
        }
        let span = self.files.present().flat_map(SeenFile::spans).collect::<Spans>().hull();
        check_streams(
            inputs,
            settings,
            store.archive(),
            span,
            self.files.listed.iter().map(|it| it.path()),
        )?;
        if !is_first {
            ledger.streams.extend(known_streams(inputs));
            return Ok(None);
        }
        let mut deriver = Deriver::new(rule, id);
        match states.resume(&mut deriver) {
            Ok(until) => ledger.unclaimed_until = Some(until).filter(|&until| until > Time::MIN),
            Err(_) if overwrites => {}
            Err(_) if states.is_sound(id) => {
                return Err(Error::OtherRecipe(
                    states.folder().path(&format!("{id}{STATE_SUFFIX}")),
                ));
            }
            Err(error) => return Err(error),
        }
        ledger.streams = known_streams(inputs);
        Ok(deriver.next_input())
    }

    /// Adds to the pending labels all that has gone out of date. Says whether the ledger has changed.
    fn note_pending(
        &mut self,
        rates: Vec<Rate>,
        names: &[ChannelId],
        reach: Reach,
        existing: Existing,
    ) -> bool {
        let ledger = &mut self.opened.ledger;
        let labels = reach.labels(&self.files.known().flat_map(SeenFile::spans).collect());
        let overwrites = existing == Existing::Overwrite;
        let is_all_stale = !self.opened.is_same_recipe || ledger.rates != rates;
        let mut stale = reach.labels(&self.differences.changed);
        if is_all_stale {
            (ledger.rates, ledger.waypoints) = (rates, Default::default());
        }
        if is_all_stale || overwrites && !ledger.has_overwritten {
            stale.extend(labels.iter());
        }
        let has_news = !self.differences.files.is_empty()
            || ledger.has_overwritten != overwrites
            || is_all_stale;
        ledger.has_overwritten = overwrites;

        let watched: Spans =
            labels.within(self.context.settings.rules[self.opened.rule].span()).collect();
        let found = self
            .context
            .store
            .archive()
            .map(|it| it.day_digests(names, &watched))
            .unwrap_or_default();
        let has_changed = |day: &_| ledger.outputs.get(day) != found.get(day);
        let days = ledger.outputs.keys().chain(found.keys()).filter(|day| has_changed(day));
        stale.extend(days.flat_map(|day| watched.within(day.span())));
        // Whether a day's holes may be filled is decided on the whole day.
        let days = ledger.withheld.iter().flat_map(|span| {
            let first = decim_archive::Day::of(span.start);
            (0..)
                .map(move |later| first.plus(later).span())
                .take_while(move |day| day.start < span.end)
        });
        let days: Vec<_> =
            days.filter(|day| existing != Existing::Keep || stale.meets(day)).collect();
        stale.extend(days.into_iter().flat_map(|day| labels.within(day)));

        ledger.pending.extend(stale.iter());
        ledger.withdrawn.extend(self.differences.withdrawn.iter());
        has_news
    }

    /// The input whose outputs a redo decides on: what is there, and what has been taken back.
    fn decisive_input(&self) -> Spans {
        self.files
            .present()
            .flat_map(SeenFile::spans)
            .chain(self.opened.ledger.withdrawn.iter())
            .collect()
    }

    fn islands(&self, reach: Reach) -> Spans {
        reach.labels(&self.decisive_input())
    }

    fn support(
        &self,
        inputs: &[PlannedInput],
        rates: &[Rate],
    ) -> impl Fn(&ChannelId) -> Support + use<> {
        let half = rates.iter().copied().map(half_period).max().unwrap_or(Span::ZERO);
        let (mut input, bridged) =
            (Spans::default(), self.rule().options().fill_gaps() + half + half + half);
        self.decisive_input().iter().for_each(|span| {
            let [start, end] = [span.start, span.end].map(|edge| self.unneeded_reach(rates, edge));
            input.add_joining(span.start - half - start..span.end - half + end, bridged)
        });
        let streams = [self.opened.ledger.streams.clone(), known_streams(inputs)].concat();
        move |name| {
            let (mut support, name) = (Support::default(), name.to_string());
            streams
                .iter()
                .filter(|it| it.name == name)
                .for_each(|it| support.add(&input, it.delay, it.window));
            support
        }
    }

    /// The part of the filters' window that input can do without, if it is on the grid at `edge`.
    fn unneeded_reach(&self, rates: &[Rate], edge: Time) -> Span {
        let reach = |&rate: &Rate| {
            let is_on_grid = self.rule().is_exact(rate)
                && rate.grid_offset(edge).abs() < Span::from_nanos(100_000).min(half_period(rate));
            let chain = is_on_grid.then(|| self.rule().chain(rate).ok())???;
            chain.stages()[0]
                .interpolator()
                .filter(|it| it.output_rate() == rate)
                .map(|it| it.reach())
        };
        rates.iter().filter_map(reach).max().unwrap_or(Span::ZERO)
    }

    /// Far enough into each file that the filters have settled after a gap before it.
    fn waypoint_times(&self, reach: Reach) -> Vec<Time> {
        let starts =
            self.files.known().filter_map(|seen| seen.spans().map(|span| span.start).min());
        let mut times: Vec<Time> = starts.map(|start| start + reach.whole()).collect();
        times.sort_unstable();
        times.dedup();
        times
    }

    fn note_done(
        &mut self,
        inputs: &[PlannedInput],
        names: &[ChannelId],
        redone: &Spans,
        outputs: &Outputs<'_>,
        reach: Reach,
    ) {
        let times = self.waypoint_times(reach);
        let labels = reach.labels(&self.files.known().flat_map(SeenFile::spans).collect());
        let ledger = &mut self.opened.ledger;
        ledger.waypoints.retain(|time, _| times.binary_search(time).is_ok());
        ledger.withdrawn.retain(|span| {
            ledger.pending.meets(&(span.start - reach.after..span.end + reach.before))
        });
        if ledger.pending.is_empty() {
            ledger.streams = known_streams(inputs);
        }
        redone.iter().for_each(|span| ledger.withheld.remove(&span));
        ledger.withheld.extend(outputs.totals().flat_map(|(_, tally)| tally.unlike_days.iter()));
        ledger.outputs.retain(|day, _| !redone.meets(&day.span()) && labels.meets(&day.span()));
        let days = self.context.store.archive().map(|archive| archive.day_digests(names, redone));
        ledger
            .outputs
            .extend(days.into_iter().flatten().filter(|(day, _)| labels.meets(&day.span())));
    }

    fn save(&mut self) -> Result<(), Error> {
        let (recipe, Opened { id, ledger, .. }) = (self.rule().fingerprint(), &mut self.opened);
        ledger.recipe = recipe;
        if ledger.files.is_empty() {
            ledger.files = self.files.known().cloned().collect();
        }
        self.context.states.folder().save(&format!("{id}{LEDGER_SUFFIX}"), ledger)
    }

    fn report(self, streams: Vec<StreamChanges>) {
        let changes =
            ChannelChanges { channel: self.opened.id, inputs: self.differences.files, streams };
        self.context.findings.go_on();
        self.context.findings.edit(|report| {
            let sync = report.sync.get_or_insert_default();
            match changes.inputs.is_empty() && changes.streams.is_empty() {
                true => sync.unchanged_channels += 1,
                false => sync.add(changes),
            }
        });
    }
}

fn known_streams(inputs: &[PlannedInput]) -> Vec<KnownStream> {
    let streams = inputs.iter().flat_map(|input| &input.streams);
    streams
        .map(|it| KnownStream { name: it.channel.to_string(), delay: it.delay, window: it.window })
        .collect()
}
