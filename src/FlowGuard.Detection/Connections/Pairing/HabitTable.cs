using FlowGuard.Detection.State;

namespace FlowGuard.Detection.Connections.Pairing;

/// <summary>The habits of each exporter. Records that name none share one set, and there are at most 65,535 others.</summary>
internal sealed class HabitTable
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

    public void Save(BinaryWriter writer) => writer.WriteList([.. _habits.Keys.Order()], (ushort exporter) =>
    {
        writer.Write(exporter);
        _habits[exporter].Save(writer);
    });

    public void Load(BinaryReader reader)
    {
        for (int left = reader.ReadInt32(); left > 0; left--)
            this[reader.ReadUInt16()].Load(reader);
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
