using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Connections.Pairing;

/// <summary>What one exporter's records have shown of its ways.</summary>
internal sealed class ExporterHabits : IArchived
{
    private Share _paired, _firstFlags, _lowerFirst, _serverFirst, _twins;

    /// <summary>Whether one-way records mostly find their other half, so that a missing reply means there was none.</summary>
    public bool SeesReplies { get; private set; }

    /// <summary>Whether TCP flags are those of a flow's first packet only, as MikroTik's are.</summary>
    public bool GivesFirstFlags { get; private set; }

    /// <summary>Whether two-way records have the lower address first, as softflowd's do, whoever began.</summary>
    public bool ListsLowerFirst { get; private set; }

    /// <summary>Whether, besides, that is often a server's, which rules out that the clients only happen to be lower.</summary>
    public bool ListsServersFirst { get; private set; }

    /// <summary>Whether traffic is often reported twice, as where it is metered on the way in and on the way out.</summary>
    public bool ReportsTwice { get; private set; }

    /// <summary>Whether something was counted since the last <see cref="EndStep"/>.</summary>
    public bool IsActive { get; set; }

    public void CountRecord(in Flow flow)
    {
        if ((flow.TcpFlags & TcpBits.Syn) != 0 && flow.SentData() && flow.TcpFlags != (TcpBits.Syn | TcpBits.Ack))
            _firstFlags.Count(flow.ShowsOnlySyn());
        if ((flow.Known & FlowSides.Replied) == 0 || flow.Denied)
            return;
        _lowerFirst.Count(flow.Source <= flow.Destination);
        _serverFirst.Count(Initiator.ServerFirst(flow) == Initiator.ByRange);
    }

    /// <summary>
    /// Counts a connection made of one-way records. TCP probes are left out, since they say nothing of the path.
    /// </summary>
    public void CountHalves(in Flow flow)
    {
        if (!flow.IsOneWay())
            _paired.Count(true, times: 2);
        else if (flow.Protocol != IpProtocol.Tcp || flow.Result() == Outcome.Answered)
            _paired.Count(false);
    }

    /// <summary>Counts a record that cannot be like another by chance.</summary>
    public void CountDistinctive(bool isTwin) => _twins.Count(isTwin);

    public void EndStep()
    {
        _paired.EndStep();
        _firstFlags.EndStep();
        _lowerFirst.EndStep();
        _serverFirst.EndStep();
        _twins.EndStep();
        IsActive = false;
        Judge();
    }

    public void Transfer(Archive archive)
    {
        _paired.Transfer(archive);
        if (archive.Version > 1)
        {
            _firstFlags.Transfer(archive);
            _lowerFirst.Transfer(archive);
            _serverFirst.Transfer(archive);
            _twins.Transfer(archive);
        }

        if (archive.IsLoading)
            Judge();
    }

    private void Judge()
    {
        // Two steps' worth of records, before a habit that needs nearly all of them to agree is believed.
        const double Enough = 2 * Share.MostPerStep;
        SeesReplies = _paired.Exceeds(0.5);
        GivesFirstFlags = _firstFlags.Exceeds(0.9);
        ListsLowerFirst = _lowerFirst.Weight >= Enough && _lowerFirst.Exceeds(0.999);
        ListsServersFirst = ListsLowerFirst && _serverFirst.Exceeds(0.05);

        // Where all traffic is reported twice, half of the records are twins.
        ReportsTwice = _twins.Exceeds(0.2);
    }

    /// <summary>The share of records with some trait, over the last few hundred steps that had any.</summary>
    private struct Share
    {
        /// <summary>Each step counts for no more records than this, so that a flood cannot hide what is usual.</summary>
        public const double MostPerStep = 10;

        private const double Kept = 0.998;
        private double _having;
        private int _stepAll, _stepHaving;

        public double Weight { get; private set; }

        public readonly bool Exceeds(double share) => _having > share * Weight;

        public void Count(bool has, int times = 1)
        {
            _stepAll += times;
            _stepHaving += has ? times : 0;
        }

        public void EndStep()
        {
            if (_stepAll == 0)
                return;
            double weight = Math.Min(1, MostPerStep / _stepAll);
            Weight = (Weight * Kept) + (weight * _stepAll);
            _having = (_having * Kept) + (weight * _stepHaving);
            (_stepAll, _stepHaving) = (0, 0);
        }

        public void Transfer(Archive archive)
        {
            Weight = archive.Pass(Weight);
            archive.Value(ref _having);
        }
    }
}
