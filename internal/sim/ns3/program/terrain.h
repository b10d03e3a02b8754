// How strong one node's signal is at another.
#pragma once

#include <ns3/constant-position-mobility-model.h>
#include <ns3/double.h>
#include <ns3/node.h>
#include <ns3/propagation-loss-model.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>
#include <vector>

#include "setup.h"

namespace castor {

using Place = ns3::Ptr<ns3::MobilityModel>;

inline Place PlaceAt(double x, double y) {
    auto place = ns3::CreateObject<ns3::ConstantPositionMobilityModel>();
    place->SetPosition({x, y, 0});
    return place;
}

// Plane is ns-3's log-distance loss and Nakagami fading, with the exits of a wormhole if there is one.
class Plane : public ns3::PropagationLossModel {
  public:
    explicit Plane(const Setup& setup) : range_(setup.range) {
        const double first_metre = kTransmitDbm - EdgeDbm(setup) - 10 * setup.exponent * std::log10(setup.range);
        direct_->SetPathLossExponent(setup.exponent);
        direct_->SetReference(1, first_metre);
        if (setup.fading > 0) {
            const ns3::DoubleValue m(setup.fading);
            SetNext(ns3::CreateObjectWithAttributes<ns3::NakagamiPropagationLossModel>("m0", m, "m1", m, "m2", m));
        }
    }

    // What one exit hears leaves all the others at full power.
    void AddExit(const Place& exit) { exits_.push_back(exit); }

  private:
    double DoCalcRxPower(double dbm, Place from, Place to) const override {
        double strongest = direct_->CalcRxPower(dbm, from, to);
        if (exits_.empty() || from->GetDistanceFrom(to) <= range_) {
            return strongest;
        }
        for (const auto& entry : exits_) {
            for (const auto& exit : exits_) {
                if (exit != entry && from->GetDistanceFrom(entry) <= range_) {
                    strongest = std::max(strongest, direct_->CalcRxPower(dbm, exit, to));
                }
            }
        }
        return strongest;
    }

    int64_t DoAssignStreams(int64_t /*first*/) override { return 0; }

    ns3::Ptr<ns3::LogDistancePropagationLossModel> direct_ = ns3::CreateObject<ns3::LogDistancePropagationLossModel>();
    double range_;
    std::vector<Place> exits_;
};

// Topology is a table of links, each of which passes a share of its frames. A frame that is lost arrives
// just too weak to be decoded, so that it still holds off senders and collides.
class Topology : public ns3::PropagationLossModel {
  public:
    static constexpr double kDecodableDbm = -50;

    void AddLink(const Place& from, const Place& to, double quality) { qualities_[{from, to}] = quality; }

  private:
    double DoCalcRxPower(double /*dbm*/, Place from, Place to) const override {
        constexpr double kSilenceDbm = -200;
        const auto link = qualities_.find({from, to});
        if (link == qualities_.end()) {
            return kSilenceDbm;
        }
        return kDecodableDbm + (dice_->GetValue() < link->second ? 0.5 : -0.5);
    }

    int64_t DoAssignStreams(int64_t first) override {
        dice_->SetStream(first);
        return 1;
    }

    std::map<std::pair<Place, Place>, double> qualities_;
    ns3::Ptr<ns3::UniformRandomVariable> dice_ = ns3::CreateObject<ns3::UniformRandomVariable>();
};

}  // namespace castor
