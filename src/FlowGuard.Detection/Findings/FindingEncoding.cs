using FlowGuard.Detection.State;

namespace FlowGuard.Detection.Findings;

/// <summary>How an <see cref="Archive"/> holds a finding.</summary>
internal static class FindingEncoding
{
    // Bits beside the kind. Findings lie in messages and checkpoints of several formats, so they tell their own layout.
    private const int ReasonsFollow = 0x80, DomainFollows = 0x40, ListsFollow = 0x20;

    public static void Value(this Archive archive, ref Finding value) => value = archive.PassFinding(value);

    public static NamedHost PassHost(this Archive archive, NamedHost? host) =>
        new(archive.Pass(host?.Address ?? default), archive.Pass(host?.Name));

    /// <summary>Saves a finding, or returns the saved one.</summary>
    public static Finding PassFinding(this Archive archive, Finding? finding)
    {
        string detector = archive.Pass(finding?.Detector);
        bool hasLists = finding is not (null or { Listing: null, SourceWhereabouts: null, DestinationWhereabouts: null })
            || finding?.HostNames.Count > 0;
        int kind = archive.Pass((byte)((int)(finding?.Kind ?? 0) | ReasonsFollow | (finding?.Domain is null ? 0 : DomainFollows)
            | (hasLists ? ListsFollow : 0)));
        hasLists = (kind & ListsFollow) != 0;
        var passed = new Finding
        {
            Detector = detector,
            Kind = (AnomalyKind)(kind & ~(ReasonsFollow | DomainFollows | ListsFollow)),
            Onset = archive.Pass(finding?.Onset ?? 0),
            Message = archive.Pass(finding?.Message),
            Statistic = archive.Pass(finding?.Statistic ?? 0),
            Threshold = archive.Pass(finding?.Threshold ?? 0),
            Observed = archive.Pass(finding?.Observed ?? 0),
            Usual = archive.Pass(finding?.Usual ?? 0),
            Unit = archive.Pass(finding?.Unit),
            Hosts = archive.PassList(finding?.Hosts ?? [], archive.Pass),
            Source = archive.PassOptional(finding?.Source),
            Destination = archive.PassOptional(finding?.Destination),
            Protocol = archive.PassOptional(finding?.Protocol),
            Port = archive.PassOptional(finding?.Port),
            Path = archive.PassList(finding?.Path ?? [], archive.Pass),
            Peers = archive.PassList(finding?.Peers ?? [], PassTally),
            Services = archive.PassList(finding?.Services ?? [], PassTally),
            Samples = archive.PassList(finding?.Samples ?? [], archive.Pass),
            Reasons = kind >= ReasonsFollow ? archive.PassList(finding?.Reasons ?? [], archive.Pass) : [],
            Lasts = kind >= ReasonsFollow ? archive.Pass(finding?.Lasts ?? 0) : Finding.Quiet,
            Domain = (kind & DomainFollows) != 0 ? archive.Pass(finding?.Domain) : null,
            Listing = hasLists && archive.Pass(finding?.Listing is not null) ? archive.PassListing(finding?.Listing) : null,
            SourceWhereabouts = hasLists ? archive.PassWhereabouts(finding?.SourceWhereabouts) : null,
            DestinationWhereabouts = hasLists ? archive.PassWhereabouts(finding?.DestinationWhereabouts) : null,
            HostNames = hasLists ? archive.PassList(finding?.HostNames ?? [], archive.PassHost) : [],
        };
        if (passed.Kind == AnomalyKind.Forbidden)
            passed = passed with { Broken = BrokenRule.Pass(archive, finding?.Broken) };
        return archive.IsLoading ? passed : finding!;

        Tally PassTally(Tally tally) => new(archive.Pass(tally.Name), archive.Pass(tally.Flows));
    }

    public static Listing PassListing(this Archive archive, Listing? listing) =>
        new(archive.Pass(listing?.List), archive.Pass(listing?.Entry), archive.Pass(listing?.IsDomain ?? false));

    public static string? PassOptionalText(this Archive archive, string? text) => archive.Pass(text) is [_, ..] any ? any : null;

    private static Whereabouts? PassWhereabouts(this Archive archive, Whereabouts? known) => archive.Pass(known is not null)
        ? new(archive.Pass(known?.AsNumber ?? 0), archive.PassOptionalText(known?.Organization),
            archive.PassOptionalText(known?.Country))
        : null;
}
