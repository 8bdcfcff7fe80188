using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Detectors;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Hosts;

/// <summary>Puts an exceedance that is in alarm into words and fields.</summary>
internal static class HostFinding
{
    /// <param name="exceedance">With the open frame's count in its profile.</param>
    /// <param name="now">The end of the step.</param>
    /// <param name="frame">The length of the measure's frames.</param>
    public static Finding Of(Exceedance exceedance, long now, long frame)
    {
        (Behaviour behaviour, Evidence evidence) = (exceedance.Profile.Behaviour, exceedance.Evidence);
        Measure measure = behaviour.Measure.Fast ?? behaviour.Measure;
        Address? peer = measure.IsPerPeer ? exceedance.Peer
            : measure.Kind == AnomalyKind.HostScan || measure == Measure.MailPeers ? null
            : evidence.MainPeer;
        Service? service =
            (measure.Scope & Scope.Service) != 0 ? behaviour.Service : measure == Measure.Ports ? null : evidence.MainService;
        (Address? source, Address? destination) =
            measure.IsOfResponder ? (peer, behaviour.Host) : ((Address?)behaviour.Host, peer);
        bool confirmed = exceedance.Stage == Stage.Confirmed;

        // The sources of a flood from many are as likely as not forged, so only its victim is named.
        IEnumerable<Address> others = peer is null && !measure.IsOfResponder ? evidence.TopPeers().Take(4) : exceedance.OtherPeers;
        return new Finding
        {
            Detector = confirmed ? DetectorNames.Probing : DetectorNames.Host,
            Kind = measure.Kind,
            Onset = exceedance.Onset,
            Message = Describe(exceedance, measure, peer, service ?? behaviour.Service, now, frame),
            Statistic = exceedance.Statistic,
            Threshold = exceedance.Threshold - (confirmed ? Inspector.Margin : 0),
            Observed = exceedance.Peak,
            Usual = Math.Ceiling(exceedance.Usual),
            Unit = $"{measure.Unit} {Words.Per(frame)}",
            Hosts = [.. new[] { source, destination }.OfType<Address>().Concat(others).Distinct()],
            Source = source,
            Destination = destination,
            Protocol = (service ?? behaviour.Service).Protocol is > 0 and var protocol ? protocol : null,
            Port = service?.Port is > 0 and var port ? port : null,
            Peers = evidence.PeerTallies(),
            Services = evidence.ServiceTallies(),
            Samples = [.. evidence.Samples],
        };
    }

    private static string Describe(Exceedance exceedance, Measure measure, Address? peer, Service service, long now, long frame)
    {
        (Address host, Evidence evidence) = (exceedance.Profile.Behaviour.Host, exceedance.Evidence);
        double total = exceedance.Total + exceedance.Profile.Current;
        string on = service == default ? "" : $" {(service.Port == 0 ? "over" : "on")} {service}";
        string with = peer?.ToString() ?? evidence.CountPeers(measure.IsOfResponder ? "source" : "host");
        string what = measure.Kind switch
        {
            AnomalyKind.HostScan => $"{host} tried {Words.Count(total, "new host")}{on}",
            AnomalyKind.Spam when measure == Measure.Mails =>
                $"{host} opened {Words.Count(total, "mail connection")} to {with}{on}",
            AnomalyKind.Spam => $"{host} tried {Words.Count(total, "new mail server")}{on}",
            AnomalyKind.PortScan => $"{host} tried {Words.Count(total, "port")} of {with}",
            AnomalyKind.PasswordGuessing when measure.IsOfResponder =>
                $"{with} opened {Words.Count(total, "login connection")} to {host}{on}",
            AnomalyKind.PasswordGuessing => $"{host} opened {Words.Count(total, "login connection")} to {with}{on}",
            AnomalyKind.Upload => $"{host} uploaded {Words.Bytes(total)} to {with}{on}",
            AnomalyKind.DnsTunnel => $"{host} sent {Words.Bytes(total)} of extra data in oversized DNS queries to {with}",
            _ when measure == Measure.Callers => $"{host} was called by {Words.Count(total, "new source")}{on}",
            _ when !measure.IsOfResponder => $"{host} sent {Words.Count(total)} {measure.Unit} to {with}{on}",
            _ when peer is null => $"{host} was sent {Words.Count(total)} {measure.Unit}{on} by {with}",
            _ => $"{peer} sent {Words.Count(total)} {measure.Unit} to {host}{on}",
        };
        string usual = measure.Unit == "bytes" ? Words.Bytes(exceedance.Usual) : Words.Count(Math.Ceiling(exceedance.Usual));
        string sampled = evidence.Samples is [{ SamplingRate: > 1 } sample, ..]
            ? $" (from packets sampled 1 in {sample.SamplingRate:#,0})"
            : "";
        return $"{what} in {Words.Span(now - exceedance.Onset)}{Answers(evidence, measure)}; "
            + $"usually at most {usual} {Words.Per(frame)}{sampled}";
    }

    private static string Answers(Evidence evidence, Measure measure) =>
        measure.Unit == "bytes" || evidence.Unanswered * 2 <= evidence.Flows ? ""
        : evidence.Answered == 0 ? ", none answered"
        : evidence.Answered * 5 <= evidence.Flows ? ", few answered"
        : ", most unanswered";
}
