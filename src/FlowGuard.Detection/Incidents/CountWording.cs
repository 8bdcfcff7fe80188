using FlowGuard.Detection.Baseline;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Findings;
using FlowGuard.Detection.Scoring;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Incidents;

/// <summary>Says in one sentence what a count's host did, and what it or its like were seen to do before.</summary>
/// <param name="anomaly">The anomaly.</param>
/// <param name="peer">The one other host, where there is one.</param>
/// <param name="service">The one service, or the default.</param>
/// <param name="interval">The length of the measure's intervals.</param>
internal readonly struct CountWording(Anomaly anomaly, Address? peer, Service service, long interval)
{
    private readonly Measure _measure = anomaly.Measure.Base;

    /// <summary>
    /// What a count of sampled flows must be multiplied by. Bytes and packets have been scaled already, and a connection of one
    /// packet is picked as often as a packet is.
    /// </summary>
    public double Scale => _measure.Unit is "connections" or "hosts" or "ports" or "sources" && anomaly.Sample.Packets <= 1
        && anomaly.Measure.IsCount ? anomaly.Sample.Scale() : 1;

    /// <summary>
    /// The most that the host was seen to reach, or else that hosts like it were; 0 where this is its first time.
    /// </summary>
    public double Usual => Scale * Math.Ceiling(anomaly.OwnMost > 0 ? anomaly.OwnMost : IsBeyondPeers ? anomaly.PeersMost : 0);

    // That one or two other hosts once did as much is not what hosts usually do.
    private bool IsBeyondPeers => anomaly.PeersMost > 0 && anomaly.Peak > anomaly.PeersMost;

    private string OrMore => anomaly.HasGaps ? ", or more," : "";

    public string Unit => interval > 0 ? $"{_measure.Unit} {Words.Per(interval)}" : _measure.Unit;

    public string Sentence(AnomalyKind kind)
    {
        string sampled =
            anomaly.Sample.SamplingRate > 1 ? $" (estimated from packets sampled 1 in {anomaly.Sample.SamplingRate:#,0})" : "";
        return $"{What(kind)}; {Before()}{sampled}";
    }

    /// <summary>The amount, what was seen before, and whether the flows were answered.</summary>
    public List<string> Reasons()
    {
        string amount = _measure.Unit == "bytes" ? Words.Bytes(anomaly.Peak) : $"{Amount(Scale * anomaly.Peak)} {_measure.Unit}";
        List<string> reasons = [$"up to {amount}{(interval > 0 ? $" {Words.Per(interval)}" : "")}", Before()];
        return Answers() is { Length: > 0 } answers ? [.. reasons, answers.TrimStart(',', ' ')] : reasons;
    }

    private string Amount(double amount) => _measure.InWords(amount);

    private string Before()
    {
        if (anomaly.IsOfOpening)
            return "there is no baseline yet to compare it with";
        string per = interval > 0 && _measure != Measure.Held ? $" {Words.Per(interval)}" : "";
        if (anomaly.OwnMost > 0)
            return anomaly.Peak > anomaly.OwnMost ? $"usually at most {Amount(Usual)}{per}" : $"once before {Amount(Usual)}{per}";
        if (IsBeyondPeers)
            return $"other hosts usually reach at most {Amount(Usual)}{per}";

        // Smaller amounts than the notable one are not remembered, so nothing is said of them.
        if (anomaly.Notable * Scale <= 1)
            return anomaly.HasAlertedBefore ? "never before without an alert" : "never before";
        return $"its most {(anomaly.HasAlertedBefore ? "without an alert" : "so far")} was under "
            + $"{Amount(anomaly.Notable * Scale)}{per}";
    }

    private string What(AnomalyKind kind)
    {
        Address host = anomaly.Behaviour.Host;
        double total = Scale * anomaly.Total;

        // Bytes and packets go on until their flows end.
        long end = _measure.Unit is "bytes" or "packets" ? Math.Max(anomaly.End, anomaly.Until) : anomaly.Until;
        string span = Words.Span(Math.Max(EventTime.Second, end - anomaly.Onset));
        string on = service == default ? "" : $" {(service.Port == 0 ? "over" : "on")} {service}";
        string? with = peer?.ToString() ?? anomaly.Detail?.CountPeers(_measure.IsOfResponder ? "source" : "host", Scale);
        string to = with is null ? "" : $" to {with}";
        string target = peer is { } only ? $" to {PeerWords.Of(anomaly, only, service)}" : to + on;
        if (_measure.IsOfLookups)
            return OfLookups(span);
        if (!_measure.IsCount)
            return OfOutage(span, on);
        if (_measure == Measure.Held)
            return $"{host} held {Words.Count(anomaly.Peak, "nearly idle connection")} open{target}";
        string login = WellKnownPorts.IsLogin(service) ? "login " : anomaly.Sample.Has(FlowFields.Bytes) ? "small " : "";
        string what = _measure.Kind switch
        {
            AnomalyKind.HostScan when kind == AnomalyKind.Spam => $"{host} tried {Words.Count(total, "new mail server")}{on}",
            AnomalyKind.HostScan => $"{host} tried {Words.Count(total, "new host")}{on}",
            AnomalyKind.PortScan => $"{host} tried {Words.Count(total, "port")} of {with}",
            AnomalyKind.PasswordGuessing when _measure.IsOfResponder =>
                $"{host} was sent {login}connections{on} by {Words.Count(total, "source")}",
            AnomalyKind.PasswordGuessing => $"{host} opened {Words.Count(total, $"{login}connection")}{target}",
            AnomalyKind.Tunnel => $"{host} sent {Words.Bytes(total)} of extra data in oversized "
                + (kind == AnomalyKind.DnsTunnel ? $"DNS queries{to}" : $"packets{to}{on}"),
            AnomalyKind.Upload when _measure.IsPerPeer =>
                $"{host} uploaded {Words.Bytes(total)} to the new peer {PeerWords.Of(anomaly, anomaly.Peer, service)}",
            AnomalyKind.Upload => $"{host} uploaded {Words.Bytes(total)}{target}",
            _ when kind == AnomalyKind.CommandChannel =>
                $"{anomaly.Sample.Source} retried {PeerWords.Of(anomaly, anomaly.Sample.Destination, service)} "
                    + $"{Words.Count(total, "time")}",
            _ when _measure == Measure.Callers => $"{host} was called by {Words.Count(total, "new source")}{on}",
            _ when !_measure.IsOfResponder => $"{host} sent {Words.Count(total)} {_measure.Unit}{target}",
            _ when peer is null =>
                $"{host} was sent {Words.Count(total)} {_measure.Unit}{on}{(with is null ? "" : $" by {with}")}",
            _ => $"{peer} sent {Words.Count(total)} {_measure.Unit} to {host}{on}",
        };
        return $"{what}{OrMore} in {span}{Answers()}";
    }

    private string OfLookups(string span) => $"{anomaly.Behaviour.Host} " + (_measure == Measure.FailedDomains
        ? $"asked {peer} for {Words.Count(anomaly.Total, "domain")} that do not exist{OrMore} in {span}, "
            + $"such as {anomaly.Name?.Domain}"
        : $"sent {Words.Bytes(anomaly.Total)}{OrMore} in {span} as DNS names under {anomaly.Name?.Domain}, through {peer}");

    private string OfOutage(string span, string on) => anomaly.Behaviour.Host == default
        ? $"No peer outside has answered for {span}, and {Words.Count(anomaly.Peak, "known contact")} failed, "
            + "so the uplink may be down"
        : $"{anomaly.Behaviour.Host} has not answered{on} for {span}, "
            + $"and {Words.Count(anomaly.Peak, "client")} that it knows failed to reach it";

    private string Answers() =>
        _measure.Unit == "bytes" || anomaly.Detail is not { } detail || detail.Unanswered * 2 <= detail.Flows ? ""
        : detail.Answered == 0 ? ", none answered"
        : detail.Answered * 5 <= detail.Flows ? ", few answered"
        : ", most unanswered";
}
