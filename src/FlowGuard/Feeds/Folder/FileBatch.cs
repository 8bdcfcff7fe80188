using FlowGuard.Flows;
using FlowGuard.Flows.Reading;
using FlowGuard.Service;

namespace FlowGuard.Feeds.Folder;

/// <summary>The unread records of files that finished together, merged by time as a replay would merge them.</summary>
internal sealed class FileBatch(ServiceContext service, FileLedger ledger) : IDisposable
{
    private readonly Dictionary<FileLedger.Content, long> _taken = [];

    // After a restart in mid-batch, exactly the records that were planned are read again.
    private readonly bool _resuming = ledger.HasPlan;

    public SortedFlows Flows { get; } = new();

    public List<(FileStamp, FileLedger.Content)> Finished { get; } = [];

    public long Skipped { get; private set; }

    public long Unreadable { get; private set; }

    public void Add(FileStamp file, CancellationToken stop)
    {
        FileLedger.Content content = ledger.Identify(file.Path);
        long from = _taken.GetValueOrDefault(content, content.Done), seen = 0;
        long until = _resuming ? content.Planned : long.MaxValue;
        if (until <= from)
            return;
        var input = new InputSet([file.Path], service.Settings.Input, service.Log.InputProblem);
        try
        {
            input.Read(Take, progress: null, stop);
        }
        catch (Exception e) when (e is InputException or IOException)
        {
            Unreadable++;
            if (e.InnerException is not NoFlowsException { IsEmpty: true })
                ledger.NoteUnreadable(file);
            service.Log.InputProblem(e.Message);
        }

        Skipped += input.Skipped;
        _taken[content] = Math.Clamp(seen, from, until);
        if (!_resuming)
            Finished.Add((file, content));
        if (_taken[content] > from)
            service.Log.FileRead(_taken[content] - from, file.Path);

        void Take(ReadOnlySpan<Flow> flows)
        {
            Flows.Add(flows[(int)Math.Clamp(from - seen, 0, flows.Length)..(int)Math.Clamp(until - seen, 0, flows.Length)]);
            seen += flows.Length;
            service.Status.Beat();
        }
    }

    /// <summary>Sorts the flows, and notes in the ledger which they are.</summary>
    public void Seal()
    {
        Flows.Complete();
        foreach ((FileLedger.Content content, long records) in _taken)
            content.Planned = records;
    }

    public void Dispose() => Flows.Dispose();
}
