using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Network.Volume;

/// <summary>A host, and by how much its traffic is above its usual.</summary>
internal readonly record struct Excess(Address Host, double Amount);

/// <summary>The traffic of each initiator and each responder in the open bin, and the usual traffic of the busy ones.</summary>
internal sealed class Talkers : IArchived
{
    // How many initiators' transfers are set aside. Several downloads and backups may overlap by chance.
    private const int SetAside = 3;

    // A host is remembered while it has this share of the traffic, which bounds their number. The memory is in bins.
    private const double LeastShare = 0.001, Memory = 30;

    private readonly TalkerTable _initiators = new(), _responders = new();
    private int _binsLearned;

    public int Count => Math.Max(_initiators.All.Length, _responders.All.Length);

    /// <summary>Takes what a flow adds to the open bin.</summary>
    public void Add(in Flow flow, in Amount amount, bool isAnswered)
    {
        _initiators.Add(flow.Source, amount, isAnswered);
        _responders.Add(flow.Destination, amount, isTransfer: false);
    }

    /// <summary>The answered traffic of the few busiest initiators: downloads, backups and busy workstations.</summary>
    public double LargestTransfers(Quantity quantity)
    {
        Span<double> largest = stackalloc double[SetAside];
        foreach (ref readonly Talker talker in _initiators.All)
        {
            double value = talker.Transfers[quantity];
            for (int i = 0; i < SetAside && value > largest[^1]; i++)
                (largest[i], value) = (double.MaxNative(largest[i], value), double.MinNative(largest[i], value));
        }

        double sum = 0;
        foreach (double value in largest)
            sum += value;
        return sum;
    }

    /// <summary>The initiators or the responders that are above their usual, farthest first.</summary>
    public List<Excess> Risen(Quantity quantity, bool initiators) =>
    [
        .. (initiators ? _initiators : _responders).All.ToArray()
            .Select(talker => new Excess(talker.Host, talker.Now[quantity] - talker.Usual[quantity]))
            .Where(excess => excess.Amount > 0).OrderByDescending(excess => excess.Amount).ThenBy(excess => excess.Host),
    ];

    /// <summary>Ends the bin. Where it was a usual one, its total is given and it is learned.</summary>
    public void CloseBin(Amount? usualTotal)
    {
        _binsLearned += usualTotal is null || _binsLearned >= Memory ? 0 : 1;
        double gain = usualTotal is null ? 0 : 1.0 / _binsLearned;
        Amount least = (usualTotal ?? default) * LeastShare;
        _initiators.CloseBin(gain, least);
        _responders.CloseBin(gain, least);
    }

    public void Transfer(Archive archive)
    {
        archive.Value(ref _binsLearned);
        _initiators.Transfer(archive);
        _responders.Transfer(archive);
    }
}
