using FlowGuard.Detection.State;

namespace FlowGuard.Detection.Connections.Pairing;

/// <summary>The habits of each exporter. Records that name none share one set, and there are at most 65,535 others.</summary>
internal sealed class HabitTable : IArchived
{
    private readonly Dictionary<ushort, ExporterHabits> _habits = [];
    private readonly List<ExporterHabits> _active = [];
    private ExporterHabits? _latest;
    private ushort _latestExporter;

    public ExporterHabits this[ushort exporter]
    {
        get
        {
            if (_latest is null || exporter != _latestExporter)
                (_latest, _latestExporter) = (Activate(exporter), exporter);
            return _latest;
        }
    }

    /// <summary>Lets the habits take in what has been counted.</summary>
    public void EndStep()
    {
        _active.ForEach(habits => habits.EndStep());
        _active.Clear();
        _latest = null;
    }

    public void Transfer(Archive archive)
    {
        ushort[] exporters = [.. _habits.Keys.Order()];
        int count = archive.Pass(exporters.Length);
        for (int i = 0; i < count; i++)
        {
            ushort exporter = archive.Pass(exporters.ElementAtOrDefault(i));
            (archive.IsLoading ? this[exporter] : _habits[exporter]).Transfer(archive);
        }
    }

    private ExporterHabits Activate(ushort exporter)
    {
        if (!_habits.TryGetValue(exporter, out ExporterHabits? habits))
            _habits.Add(exporter, habits = new ExporterHabits());
        if (!habits.IsActive)
            _active.Add(habits);
        habits.IsActive = true;
        return habits;
    }
}
