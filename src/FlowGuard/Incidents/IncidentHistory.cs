using FlowGuard.Alerts;
using FlowGuard.Configuration;
using FlowGuard.Detection;
using FlowGuard.Supervision;

namespace FlowGuard.Incidents;

/// <summary>
/// A service's incidents and their verdicts, in memory and in a store that its workers and commands share. Any thread may use
/// it, and only <see cref="Load"/>, <see cref="Save"/>, <see cref="Prune"/> and <see cref="Mark"/> wait for the store.
/// </summary>
internal sealed class IncidentHistory(IRecordStore store, Action<string> warn)
{
    public const string VerdictSuffix = ".verdict";

    /// <summary>Each such verdict is a rule that every flow is held against.</summary>
    public const int MostHarmless = 500;

    private const string IncidentSuffix = ".incident";

    private readonly Lock _memory = new(), _storing = new();
    private readonly Dictionary<string, KeptIncident> _incidents = [];
    private readonly Dictionary<string, AnalystVerdict> _verdicts = [];
    private readonly HashSet<string> _unsaved = [];
    private volatile KeptIncident[] _decided = [];

    /// <summary>The harmless and confirmed ones. The array is replaced when they change.</summary>
    public KeptIncident[] Decided => _decided;

    /// <summary>How many this process has removed for want of room.</summary>
    public long Shed { get; private set; }

    /// <summary>In the order of their onsets.</summary>
    public List<KeptIncident> All()
    {
        lock (_memory)
        {
            return [.. _incidents.Values.Select(WithVerdict)
                .OrderBy(kept => kept.Event.Onset).ThenBy(kept => kept.Id, StringComparer.Ordinal)];
        }
    }

    /// <summary>The incident with this id, or else those whose ids begin so.</summary>
    public List<KeptIncident> Find(string id)
    {
        List<KeptIncident> found =
            id == "" ? [] : All().FindAll(kept => kept.Id.StartsWith(id, StringComparison.OrdinalIgnoreCase));
        return found.Find(kept => kept.Id == id) is { } exact ? [exact] : found;
    }

    /// <summary>Takes an event, or an open incident as it stands.</summary>
    public void Record(Alert alert, string stream)
    {
        IncidentEvent change = alert.Event with { IncidentId = alert.IncidentId, Follows = alert.Follows };
        lock (_memory)
        {
            KeptIncident? old = _incidents.GetValueOrDefault(change.IncidentId);
            if (old is not null && Gist(old.Event) == Gist(change))
                return;
            long now = Math.Max(WallClock.Now, (old?.Recorded ?? 0) + 1);
            _incidents[change.IncidentId] = new(change, alert.Partition, stream, now);
            _unsaved.Add(change.IncidentId);
        }

        static (bool, long, Severity, string, string?) Gist(IncidentEvent each) =>
            (each.Phase == IncidentPhase.Close, each.LastSeen, each.Severity, each.Message, each.Annotations.Suppress);
    }

    /// <summary>Closes a stream's incidents that its checkpoint lacks, since nothing else would.</summary>
    public void CloseLost(string stream, Predicate<IncidentEvent> isHeld)
    {
        lock (_memory)
        {
            foreach (KeptIncident lost in All().Where(kept => kept.IsOpen && kept.Stream == stream && !isHeld(kept.Event)))
            {
                IncidentEvent closed = lost.Event with { Phase = IncidentPhase.Close };
                _incidents[lost.Id] = lost with { Event = closed, Recorded = lost.Recorded + 1 };
                _unsaved.Add(lost.Id);
            }
        }
    }

    /// <summary>Takes in what others have written.</summary>
    /// <exception cref="IOException">The store cannot be read now.</exception>
    public void Load(CancellationToken cancel)
    {
        using Lock.Scope turn = _storing.EnterScope();
        List<StoredRecord> changes = store.ReadChanges(cancel);
        foreach (StoredRecord record in changes)
        {
            try
            {
                Take(record);
            }
            catch (InvalidDataException e)
            {
                warn($"{store.PlaceOf(record.Key)} is left out: {e.Message}");
            }
        }

        if (changes.Count > 0)
            FindDecided();
    }

    /// <summary>Stores what has been recorded.</summary>
    /// <exception cref="IOException">It could not be, and stays for the next call.</exception>
    public void Save(CancellationToken cancel)
    {
        lock (_memory)
        {
            if (_unsaved.Count == 0)
                return;
        }

        using Lock.Scope turn = _storing.EnterScope();
        KeptIncident[] changed;
        lock (_memory)
            changed = [.. _unsaved.Select(id => _incidents[id])];
        store.Write(Array.ConvertAll(changed, kept => new StoredRecord(kept.Id + IncidentSuffix, kept.Encode())), cancel);
        lock (_memory)
            _unsaved.ExceptWith(changed.Where(kept => _incidents[kept.Id].Recorded == kept.Recorded).Select(kept => kept.Id));
    }

    /// <summary>Removes the incidents from before a time, and the least of those beyond a limit. A harmless one stays.</summary>
    /// <exception cref="IOException">They are gone only from memory.</exception>
    public void Prune(long before, int limit, CancellationToken cancel)
    {
        using Lock.Scope turn = _storing.EnterScope();
        List<KeptIncident> gone;
        lock (_memory)
        {
            ILookup<bool, KeptIncident> isOld = _incidents.Values.Select(WithVerdict)
                .Where(kept => kept.Verdict?.Kind != VerdictKind.Harmless).ToLookup(kept => kept.Touched < before);
            gone = isOld[false].Count() <= limit ? [] : [.. isOld[false].OrderByDescending(Weight).Skip(limit)];
            Shed += gone.Count;
            gone.AddRange(isOld[true]);
            foreach (KeptIncident kept in gone)
            {
                _incidents.Remove(kept.Id);
                _verdicts.Remove(kept.Id);
                _unsaved.Remove(kept.Id);
            }
        }

        if (gone.Count == 0)
            return;
        FindDecided();
        IEnumerable<string> keys = gone.Where(kept => kept.Verdict is not null).Select(kept => kept.Id + VerdictSuffix)
            .Concat(gone.Select(kept => kept.Id + IncidentSuffix));
        store.Write([.. keys.Select(key => new StoredRecord(key, null))], cancel);

        // Every worker prunes, so all must choose alike.
        static (bool, bool, Severity, long, string) Weight(KeptIncident kept) =>
            (kept.IsOpen, kept.Verdict?.Kind == VerdictKind.Confirmed, kept.Event.Severity, kept.Event.LastSeen, kept.Id);
    }

    /// <summary>Stores a verdict in place of any earlier one, whose note stays unless another is given.</summary>
    /// <exception cref="UsageException">It cannot be given.</exception>
    /// <exception cref="IOException">It could not be stored.</exception>
    public KeptIncident Mark(KeptIncident kept, VerdictKind kind, string? note, CancellationToken cancel)
    {
        if (note?.Length > AnalystVerdict.LongestNote)
            throw new UsageException($"A note can have at most {AnalystVerdict.LongestNote:N0} characters.");
        string? rules = kind == VerdictKind.Harmless ? kept.Event.Annotations.Suppress : null;
        if (kind == VerdictKind.Harmless && rules is null)
            throw new UsageException($"Incident {kept.Id} carries no rule; add one to Detection:Suppress.");
        if (rules is not null && Decided.Count(other => other.Verdict!.Rules is not null && other.Id != kept.Id) >= MostHarmless)
        {
            throw new UsageException(
                $"{MostHarmless} incidents are harmless already; undo some, and put wider rules in Detection:Suppress.");
        }

        AnalystVerdict? verdict = kind == VerdictKind.None
            ? null
            : new(kind, note?.Trim() ?? kept.Verdict?.Note ?? "", WallClock.Now, rules);
        var record = new StoredRecord(kept.Id + VerdictSuffix, verdict?.ToJson());
        using Lock.Scope turn = _storing.EnterScope();
        Save(cancel);
        store.Write([record], cancel);
        Take(record);
        FindDecided();
        return kept with { Verdict = verdict };
    }

    private KeptIncident WithVerdict(KeptIncident kept) => kept with { Verdict = _verdicts.GetValueOrDefault(kept.Id) };

    private void Take(StoredRecord record)
    {
        string id = Path.GetFileNameWithoutExtension(record.Key);
        if (record.Key.EndsWith(VerdictSuffix, StringComparison.Ordinal))
            TakeVerdict(id, record.Content is null ? null : AnalystVerdict.FromJson(record.Content));
        else if (record.Key.EndsWith(IncidentSuffix, StringComparison.Ordinal))
            TakeIncident(id, record.Content is null ? null : KeptIncident.Decode(record.Content));
    }

    private void TakeVerdict(string id, AnalystVerdict? verdict)
    {
        if (verdict?.Kind == VerdictKind.Harmless)
            RuleList.Parse(verdict.Rules);
        using Lock.Scope held = _memory.EnterScope();
        if (verdict is null)
            _verdicts.Remove(id);
        else
            _verdicts[id] = verdict;
    }

    // A worker's own writes come back to it, when it may have gone further.
    private void TakeIncident(string id, KeptIncident? kept)
    {
        using Lock.Scope held = _memory.EnterScope();
        if (_unsaved.Contains(id))
            return;
        if (kept is null)
            _incidents.Remove(id);
        else if (kept.Recorded > (_incidents.GetValueOrDefault(kept.Id)?.Recorded ?? 0))
            _incidents[kept.Id] = kept;
    }

    private void FindDecided()
    {
        KeptIncident[] decided = [.. All().Where(kept => kept.Verdict?.Kind is VerdictKind.Harmless or VerdictKind.Confirmed)];
        if (!decided.SequenceEqual(_decided))
            _decided = decided;
    }
}
